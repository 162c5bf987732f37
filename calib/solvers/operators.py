"""The four operators, each a kernel of y(t) = y0 + c·f(t, y) + ∫ k(t-s)·f(s, y(s)) ds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.errors import InputError, suggest


@dataclass(frozen=True)
class Operator:
    """With order a: k(t) = g·t^(p-1)/Γ(p)."""

    name: str
    title: str
    local: bool  #: c = (1 - a)/B(a) and g = a/B(a); otherwise c = 0 and g = 1
    power_law: bool  #: p = a; otherwise p = 1
    #: The normalising function B; None stands for 1.
    normalisation: Callable[[NDArray[np.float64]], NDArray[np.float64]] | None = None

    @property
    def has_order(self) -> bool:
        """False for the ordinary derivative."""
        return self.local or self.power_law

    def kernel(self, order: NDArray[np.float64]) -> tuple[NDArray[np.float64] | float, ...]:
        """(c, g, p), each a number or of the shape of `order`."""
        c, g = (1.0 - order, order) if self.local else (0.0, 1.0)
        if self.local and self.normalisation:
            size = self.normalisation(order)
            c, g = c / size, g / size
        return c, g, order if self.power_law else 1.0


OPERATORS = {
    operator.name: operator
    for operator in (
        Operator("integer", "ordinary", local=False, power_law=False),
        Operator("caputo", "Caputo", local=False, power_law=True),
        Operator("caputo-fabrizio", "Caputo-Fabrizio", local=True, power_law=False),
        Operator("atangana-baleanu", "Atangana-Baleanu", local=True, power_law=True),
    )
}


def find_operator(name: str, place: str = "operator") -> Operator:
    """The operator called `name`."""
    if name not in OPERATORS:
        raise InputError(place, f"unknown operator '{name}'", suggest(str(name), OPERATORS))
    return OPERATORS[name]
