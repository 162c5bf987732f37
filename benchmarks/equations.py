"""A built-in model as the plain Python functions that other solvers take."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy

from benchmarks.cases import Array
from calib.models.load import load_model
from calib.models.model import Model


class System(NamedTuple):
    """D y = rates(t, y), from `start`."""

    start: Array
    rates: Callable[[float, Array], Array]
    jacobian: Callable[[float, Array], Array]


@cache
def _functions(name: str) -> tuple[Model, Callable, Callable]:
    model = load_model(name)
    states, parameters = sympy.symbols(list(model.states)), sympy.symbols(list(model.parameters))
    rates = list(model.equations.values())
    jacobian = [[rate.diff(state) for state in states] for rate in rates]
    # Arithmetic on Python floats is the fastest way to evaluate so small a system.
    functions = [
        sympy.lambdify([states, parameters], form, "math", cse=True)
        for form in (rates, sympy.flatten(jacobian))
    ]
    return model, functions[0], functions[1]


def system_of(name: str, order: float) -> System:
    """A built-in model at its own values."""
    model, rates, jacobian = _functions(name)
    chosen = {key: float(value) for key, value in model.defaults.items()}
    raised = set(model.parameters) - model.never_raised if model.raise_to_order else set()
    parameters = [chosen[p] ** float(order) if p in raised else chosen[p] for p in model.parameters]
    size = len(model.states)
    return System(
        np.array([chosen[f"{state}(0)"] for state in model.states]),
        lambda t, y: np.array(rates(y.tolist(), parameters)),
        lambda t, y: np.array(jacobian(y.tolist(), parameters), dtype=float).reshape(size, size),
    )
