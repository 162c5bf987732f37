"""Evaluate an expression on NumPy arrays by walking its tree; no code is generated."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from calib.models.expressions import Gamma, Larger, Magnitude, Smaller, Step, Tanh
from calib.models.guards import Guarded, guarded
from calib.models.interpolation import PiecewiseLinear


def _gamma(x: Any) -> Any:
    from scipy.special import gamma  # slow to import, and seldom needed

    return gamma(x)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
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
    parts, places = [_compose(value) for value in curve.values], np.arange(len(knots))

    def interpolate(values: Mapping[str, Any]) -> Any:
        position = np.interp(time(values), knots, places)
        weights = np.maximum(1 - np.abs(np.subtract.outer(places, position)), 0)
        near = np.flatnonzero(weights.reshape(len(knots), -1).any(axis=1))
        return sum((weights[k] * parts[k](values) for k in near), 0 * position)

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
    if len(parts) == 1:
        return lambda values: function(parts[0](values))
    if len(parts) == 2:  # the commonest case, and twice as quick without the loop
        first, second = parts
        return lambda values: function(first(values), second(values))
    return lambda values: reduce(function, [part(values) for part in parts])


def evaluator(expression: sympy.Expr) -> Evaluator:
    """A function from {name: number or array} to the expression's value, with broadcasting."""
    return _compose(guarded(expression))


#: For what is evaluated often and held by an object that must stay fit to be pickled.
cached_evaluator = lru_cache(maxsize=4096)(evaluator)
