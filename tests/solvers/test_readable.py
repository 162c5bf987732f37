"""The plain NumPy stepper, against the compiled one and a closed form."""

import numpy as np
import pytest
from pymittagleffler import mittag_leffler

from calib.solvers import readable
from calib.solvers.operators import OPERATORS

TIMES = np.array([0, 0.5, 4, 12])


def sir(t, y):
    infections, recoveries = (0.9 + 0.2 * np.sin(t)) * y[0] * y[1] / 1000, 0.3 * y[1]
    return np.array([-infections, infections - recoveries, recoveries])


@pytest.mark.parametrize(
    ("operator", "orders"),
    [
        ("integer", [1, 1, 1]),
        ("caputo", [0.6, 0.9, 1]),
        ("caputo-fabrizio", [0.8, 0.8, 0.7]),
        ("atangana-baleanu", [0.7, 0.7, 0.9]),
    ],
)
def test_it_agrees_with_the_compiled_stepper(model_of, run, operator, orders):
    infection = "(0.9 + 0.2*sin(t))*S*I/1000"
    equations = {"S": f"-{infection}", "I": f"{infection} - 0.3*I", "R": "0.3*I"}
    model = model_of(equations, {"S": 990, "I": 10, "R": 1})
    compiled = run(model, operator, dict(zip("SIR", orders, strict=True)), TIMES, 1e-9).values[0]
    start = np.array([990.0, 10, 1])
    plain = readable.solve(sir, start, OPERATORS[operator], np.array(orders, dtype=float), TIMES)
    assert plain == pytest.approx(compiled, rel=1e-6)


def test_it_gives_the_mittag_leffler_function():
    one = np.ones(1)
    plain = readable.solve(
        lambda t, y: -2 * y, one, OPERATORS["caputo"], 0.4 * one, TIMES[1:], 1e-5
    )
    exact = mittag_leffler(-2 * TIMES[1:] ** 0.4, 0.4, 1.0).real
    assert plain[:, 0] == pytest.approx(exact, rel=1e-6)
