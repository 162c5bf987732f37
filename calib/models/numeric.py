"""Evaluate an expression on NumPy arrays by walking its tree; no code is generated."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from calib.models.expressions import Larger, Smaller, Step, Tanh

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
}

Evaluator = Callable[[Mapping[str, Any]], Any]


def real_value(number: sympy.Expr) -> float:
    """A constant expression as a double; NaN if it is complex or undefined."""
    try:
        return float(number)
    except TypeError:
        return float("nan")


def evaluator(expression: sympy.Expr) -> Evaluator:
    """A function from {name: number or array} to the expression's value, with broadcasting."""
    if expression.is_number:
        value = real_value(expression)
        return lambda values: value
    if expression.is_Symbol:
        return operator.itemgetter(expression.name)
    function, parts = _FUNCTIONS[expression.func], [evaluator(part) for part in expression.args]
    return lambda values: function(*(part(values) for part in parts))
