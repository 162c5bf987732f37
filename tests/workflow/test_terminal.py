from calib.workflow.jobs import Message
from calib.workflow.terminal import Terminal

STRAYS = "warning: The curve is 2.3 times as far from usa as a plain smoother. Try `changes: auto`."


def test_a_warning_is_written_once_and_every_study_that_has_it_is_named(capsys):
    terminal = Terminal(verbose=False)
    for study in ("a", "b", "a", "c"):
        terminal.show(study, Message("alert", STRAYS))
    for _ in range(2):
        terminal.show("d", Message("alert", "warning: R goes negative."))
    terminal.name_the_others()
    assert capsys.readouterr().err.splitlines() == [
        f"a: {STRAYS}",
        "d: warning: R goes negative.",
        "b, c: as for a: warning: The curve is 2.3 times as far from usa as a ...",
    ]


def test_a_warning_for_many_countries_takes_two_lines(capsys):
    terminal = Terminal(verbose=False)
    for number in range(100):
        terminal.show(f"c{number}", Message("alert", STRAYS))
    terminal.name_the_others()
    _, others = capsys.readouterr().err.splitlines()
    assert others.startswith("c1, c2, c3, c4, c5, and 94 more: as for c0")
