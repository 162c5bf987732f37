import json

import pytest
from click.testing import CliRunner

from calib.cli import main


def test_json_has_r0_and_equilibria_with_stability():
    result = CliRunner().invoke(main, ["analyse", "abci", "--order", "0.9", "--set", "b=20"])
    summary = json.loads(result.stdout)
    assert summary["r0"] == pytest.approx(0.005 * 0.01 * 20 / (0.05 * 0.062 * 0.092))
    points = [(point["kind"], point["stable"]) for point in summary["equilibria"]]
    assert points == [("disease-free", False), ("endemic", True)]


@pytest.mark.parametrize("flags", ["--order 0", "--set A=1", "--set b", "--operator riemann"])
def test_bad_flags_exit_with_2(flags):
    result = CliRunner().invoke(main, ["analyse", "abci", *flags.split()])
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")


def test_each_state_may_have_its_own_order():
    result = CliRunner().invoke(main, ["analyse", "sir", "--order", "1,1,0.8"])
    summary = json.loads(result.stdout)
    assert summary["order"] == {"S": 1, "I": 1, "R": 0.8}
    assert (summary["r0_formula"], summary["equilibria"][0]["stable"]) == ("beta/gamma", False)


def test_greek_names_survive_a_code_page_that_lacks_them(tmp_path):
    path = tmp_path / "model.yaml"
    text = "states: {Ι: 1}\nparameters: {β: 2}\nequations: {Ι: β*Ι*(1 - Ι) - Ι}\n"
    path.write_text(text + "new_infections: {Ι: β*Ι*(1 - Ι)}", encoding="utf-8")
    runner = CliRunner(charset="cp1252")
    assert json.loads(runner.invoke(main, ["analyse", str(path)]).stdout)["r0_formula"] == "β"
    table = runner.invoke(main, ["simulate", str(path), "--until", "1"]).stdout_bytes
    assert table.decode().startswith("t,Ι\n")
