from calib.evidence.records import Verdict
from calib.workflow.terminal import cautions, table

STRAYS = "The curve is 2.3 times as far from usa as a plain smoother. Try `changes: auto`."


def test_a_study_has_at_most_one_line_and_its_warning_is_whole():
    warnings = {"a": [STRAYS], "b": [], "c": [STRAYS], "d": ["R goes negative.", STRAYS, STRAYS]}
    assert list(cautions(warnings)) == [
        f"a, c: {STRAYS}",
        "d: R goes negative. The report has 2 more.",
    ]


def test_many_countries_take_few_lines():
    (line,) = cautions({f"c{number}": [STRAYS] for number in range(100)})
    assert line == f"c0, c1, c2, c3, c4, and 95 more: {STRAYS}"
    assert len(list(cautions({f"c{number}": [str(number)] for number in range(100)}))) == 31


def test_a_small_error_is_not_shown_as_none():
    row = {"study": "a", "status": "done", "synthetic": False, "order_verdict": None}
    assert table([row | {"mean_relative_error": 0.00031}]).endswith("0.031%")


def test_a_study_that_fits_is_not_said_to_miss_its_data():
    row = {"study": "a", "synthetic": False, "mean_relative_error": 0.2}
    row |= {"order_verdict": Verdict.MISFIT.value}
    assert table([row | {"status": "done"}]).endswith("constant rates do not fit")
    assert table([row | {"status": "does not fit"}]).endswith("the model does not fit")
