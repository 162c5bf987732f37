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
