import csv
import io
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from calib.cli import main


def run(line):
    return CliRunner().invoke(main, ["simulate", *line.split()])


def table(line):
    result = run(line)
    assert result.exit_code == 0, result.stderr
    return np.loadtxt(io.StringIO(result.stdout), delimiter=",", skiprows=1, ndmin=2)


@pytest.fixture
def decay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.yaml").write_text(
        "states: {y: 1, z: 0}\nparameters: {k: 1}\nequations: {y: -k*y, z: 1}"
    )


def test_rows_end_at_the_last_time(decay):
    assert run("m.yaml --until 0").stdout == "t,y,z\n0,1,0\n"
    t, y, _ = table("m.yaml --until 1 --every 0.3 --set k=1/0.5 --set y(0)=5 --rtol 1e-9").T
    assert list(t) == [0, 0.3, 0.6, 0.9, 1]
    np.testing.assert_allclose(y, 5 * np.exp(-2 * t), rtol=1e-7)


@pytest.mark.parametrize(
    "method", ["main", "abm --step 0.001", "ladm --terms 20", "iltm --terms 20"]
)
def test_a_list_of_orders_is_one_a_state(decay, method):
    last = table(f"m.yaml --until 1 --operator caputo --order 1,0.5 --method {method}")[-1]
    np.testing.assert_allclose(last, [1, np.exp(-1), 2 / np.sqrt(np.pi)], rtol=1e-5)


@pytest.mark.parametrize(
    "method", ["main --operator caputo-fabrizio", "cf-euler", "iltm --terms 20"]
)
@pytest.mark.parametrize(("initial", "start"), [("jump", 1 / 1.2), ("continuous", 1)])
def test_caputo_fabrizio_by_each_method(decay, method, initial, start):
    y = table(f"m.yaml --until 1 --order 0.8 --initial {initial} --method {method}")[-1, 1]
    assert y == pytest.approx(start * np.exp(-0.8 / 1.2), rel=1e-3)


def test_a_series_prints_its_terms_and_says_how_far_it_holds():
    result = run("abci --method ladm --order 0.9 --terms 3 --until 50 --print-terms")
    rows = {(r["state"], r["power"]): r for r in csv.DictReader(io.StringIO(result.stdout))}
    assert float(rows["B", "order"]["scaled"]) == pytest.approx(7.52)
    assert "warning: the 3-term ladm series agrees with the main solver" in result.stderr


def test_an_iteration_that_cannot_converge_says_so():
    assert "more terms will not help" in run("seicr --method iltm --order 0.7 --until 1").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("seicr --method cf-euler --order 0.8 --until 1", "unstable at every step size"),
        ("seicr --method cf-euler --step 0.5 --until 20", "unstable with a step of 0.5"),
        ("slacp --method abm --step 0.1 --until 5", "unstable with a step of 0.1"),
        ("wxyz --method ladm --until 1", "polynomials"),
        (
            "abci --method iltm --operator caputo --order 1,0.9,0.8,0.7 --terms 12 --until 1",
            "fewer terms",
        ),
        ("abci --method abm --operator caputo-fabrizio --until 1", "Use caputo"),
        ("abci --method abm --step 0 --until 1", "step above 0"),
        ("abci --order 0,9 --until 1", "2 orders for 4 states"),
        ("abci --order 1.2 --until 1", "outside (0, 1]"),
        ("abci --set rh=1 --until 1", "Did you mean 'rho'"),
        ("abci --set rho=nan --until 1", "not a finite number"),
        ("abci --until 1 --every 0", "--every"),
        ("abci --until -1", "--until"),
        ("abci --until 1 --step 0.1", "--method abm"),
    ],
)
def test_refusals(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
