"""Evaluate an expression on NumPy arrays by walking its tree; no code is generated."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from calib.models.expressions import Gamma, Larger, Magnitude, Smaller, Step, Tanh
from calib.models.guards import Guarded, guarded
from calib.models.interpolation import PiecewiseLinear, bracket


def _gamma(x: Any) -> Any:
    from scipy.special import gamma  # slow to import, and seldom needed

    return gamma(x)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: np.power,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.sin: np.sin,
    sympy.cos: np.cos,
    Tanh: np.tanh,
    Smaller: np.minimum,
    Larger: np.maximum,
    Step: lambda x: np.heaviside(x, 1.0),
    Magnitude: np.abs,
    Gamma: _gamma,
    Guarded: lambda gate, x: np.where(gate != 0, x, 0.0),
}

Evaluator = Callable[[Mapping[str, Any]], Any]


def real_value(number: sympy.Expr) -> float:
    """A constant expression as a double; NaN if it is complex or undefined."""
    try:
        return float(number)
    except TypeError:
        return float("nan")


def _curve(curve: PiecewiseLinear) -> Evaluator:
    time, knots = _compose(curve.args[0]), np.array(curve.times)
    if all(value.is_Number for value in curve.values):
        heights = np.array(curve.values, dtype=float)
        return lambda values: np.interp(time(values), knots, heights)
    parts = [_compose(value) for value in curve.values]

    def interpolate(values: Mapping[str, Any]) -> Any:
        left, right, share = bracket(knots, time(values))
        total = 0.0
        for k in np.union1d(left, right):
            weight = np.where(left == k, 1 - share, 0.0) + np.where(right == k, share, 0.0)
            total = total + weight * parts[k](values)
        return total

    return interpolate


def _compose(expression: sympy.Expr) -> Evaluator:
    if expression.is_number:
        value = real_value(expression)
        return lambda values: value
    if expression.is_Symbol:
        return operator.itemgetter(expression.name)
    if isinstance(expression, PiecewiseLinear):
        return _curve(expression)
    function, parts = _FUNCTIONS[expression.func], [_compose(part) for part in expression.args]
    return lambda values: function(*(part(values) for part in parts))


def evaluator(expression: sympy.Expr) -> Evaluator:
    """A function from {name: number or array} to the expression's value, with broadcasting."""
    return _compose(guarded(expression))


#: For what is evaluated often and held by an object that must stay fit to be pickled.
cached_evaluator = lru_cache(maxsize=4096)(evaluator)
