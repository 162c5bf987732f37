"""A failed solve is a status with the right cause, never a number."""

from dataclasses import replace

import numpy as np
import pytest

from calib.solvers.operators import OPERATORS
from calib.solvers.solve import MAX_STEPS, solve
from calib.solvers.status import Status

# The fold of y - 0.3·y² is at y = 1/0.6, and (1/y + 0.6·log y)' = -0.7 on the way there.
AFTER_JUMP = (1 - np.sqrt(1 - 0.12)) / 0.6
FOLD_TIME = (1 / AFTER_JUMP - 0.6 + 0.6 * np.log(0.6 * AFTER_JUMP)) / 0.7


@pytest.mark.parametrize(
    ("rate", "start", "operator", "order", "status", "time"),
    [
        ("y^2", 1, "integer", 1, Status.BLOW_UP, 1),
        ("exp(y)", 0, "integer", 1, Status.BLOW_UP, 1),
        ("100*y", 1, "integer", 1, Status.BLOW_UP, np.log(1e50) / 100),
        ("1/(t - 2)", 1, "caputo", 0.7, Status.BLOW_UP, 2),
        ("1/(t - 2)", 1, "caputo-fabrizio", 0.7, Status.BLOW_UP, 2),
        ("1/y", 0, "caputo", 0.7, Status.UNDEFINED, 0),
        ("log(-y)", 1, "caputo-fabrizio", 0.7, Status.UNDEFINED, 0),
        ("max(0, log(-y))", 1, "integer", 1, Status.UNDEFINED, 0),
        ("sqrt(2 - t)", 1, "integer", 1, Status.UNDEFINED, 2),
        ("sqrt(2 - t)", 1, "atangana-baleanu", 0.3, Status.UNDEFINED, 2),
        ("5*y", 1, "caputo-fabrizio", 0.7, Status.SINGULAR, 0),
        ("5*y", 1, "atangana-baleanu", 0.7, Status.SINGULAR, 0),
        ("y^2", 0.1, "caputo-fabrizio", 0.7, Status.SINGULAR, FOLD_TIME),
        ("5*y*step(t - 4)", 1, "caputo-fabrizio", 0.7, Status.SINGULAR, 4),
        ("1 - 2*step(y - 2)", 1, "integer", 1, Status.TOO_MANY_STEPS, 1),
        ("sin(1e12*t)", 1, "integer", 1, Status.TOO_MANY_STEPS, 0),
    ],
)
def test_cause_and_time(model_of, run, rate, start, operator, order, status, time):
    solution = run(model_of(rate, {"y": start}), operator, order, [0, 20])
    assert solution.status[0] == status
    assert solution.reached[0] == pytest.approx(time, abs=5e-3)
    assert np.isnan(solution.values).all()
    assert solution.steps[0] < MAX_STEPS / 20


def test_two_growth_rates_past_the_pole_do_not_cancel(model_of, run):
    solution = run(model_of({"x": "5*x", "y": "5*y"}), "caputo-fabrizio", 0.7, [1])
    assert solution.status[0] == Status.SINGULAR


def test_fast_growth_that_is_held_in_check_is_not_singular(model_of, run):
    model = model_of({"x": "5*x - 10*y", "y": "10*x - 6*y"})
    exact = np.linalg.solve(np.eye(2) - 0.3 * np.array([[5, -10], [10, -6]]), [1, 1])
    assert run(model, "caputo-fabrizio", 0.7, [0]).values[0, 0] == pytest.approx(exact)


def test_the_limit_of_steps_is_the_callers(model_of, run):
    solution = run(model_of("-y"), "caputo", 0.5, [10], max_steps=10)
    assert solution.status[0] == Status.TOO_MANY_STEPS
    assert solution.steps[0] <= 10


@pytest.mark.parametrize("operator", ["caputo", "caputo-fabrizio", "atangana-baleanu"])
def test_an_order_out_of_range_is_not_solved(model_of, operator):
    rows = np.array([[1, order] for order in (0, -0.5, 1.01, np.nan, np.inf)])
    solution = solve(model_of("-y").tape(), OPERATORS[operator], rows, 1, np.ones(1), 1e-6)
    assert list(solution.status) == [Status.UNDEFINED] * 5


def test_inputs_of_the_wrong_width_never_reach_compiled_code(model_of):
    with pytest.raises(ValueError, match="do not fit"):
        solve(model_of("-y").tape(), OPERATORS["caputo"], np.ones((1, 3)), 1, np.ones(1), 1e-6)


def test_a_faulty_tape_never_reaches_compiled_code(model_of):
    tape = model_of("-y").tape()
    faulty = replace(tape, outputs=[tape.registers])
    with pytest.raises(ValueError, match="a register"):
        solve(faulty, OPERATORS["caputo"], np.ones((1, 2)), 1, np.ones(1), 1e-6)


def test_the_stepper_refuses_a_workspace_that_is_too_small(model_of, monkeypatch):
    monkeypatch.setattr("calib.solvers.workspace.cells_needed", lambda *sizes: 100)
    with pytest.raises(ValueError, match="too small"):
        solve(model_of("-y").tape(), OPERATORS["caputo"], np.ones((1, 2)), 1, np.ones(1), 1e-6)
