"""The normalising function B(order) of the Caputo-Fabrizio and Atangana-Baleanu operators."""

import warnings
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from calib.errors import InputError
from calib.models.expressions import ORDER, TIME, parse
from calib.models.numeric import cached_evaluator
from calib.solvers.operators import Operator


@dataclass(frozen=True)
class Normalisation:
    """A formula of the order, as a function of arrays."""

    formula: sympy.Expr

    def __call__(self, order: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            return cached_evaluator(self.formula)({"order": order}) + np.zeros_like(order)


@lru_cache(maxsize=32)
def _checked(text: str, place: str) -> Normalisation:
    function = Normalisation(parse(text, {"order": ORDER}, place))
    if function.formula.has(TIME):
        raise InputError(place, "it depends on t", "Write a formula of `order` alone.")
    orders = np.linspace(0.01, 1, 100)
    sizes = function(orders)
    if (wrong := ~(np.isfinite(sizes) & (sizes > 0))).any():
        cause = f"it is {sizes[wrong][-1]:g} at order {orders[wrong][-1]:g}"
        remedy = "Give a function that is above 0, such as 1 - order + order/Gamma(order)."
        raise InputError(place, cause, remedy)
    return function


def normalised(operator: Operator, formula: str | float, place: str = "normalisation") -> Operator:
    """The operator with this normalising function."""
    if formula == "1":
        return operator
    function = _checked(str(formula), place)
    if function.formula == 1:
        return operator
    if not operator.local:
        cause = f"the {operator.name} operator has no normalising function"
        raise InputError(place, cause, "Remove it, or choose caputo-fabrizio or atangana-baleanu.")
    at_one = float(function(np.array(1.0)))
    if abs(at_one - 1) > 1e-9:
        warnings.warn(
            f"{place}: it is {at_one:g} at order 1, so order 1 is not the ordinary model: every "
            f"rate is divided by {at_one:g}. Check the paper's definition of the operator.",
            stacklevel=2,
        )
    return replace(operator, normalisation=function)
