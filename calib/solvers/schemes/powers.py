"""Finite sums of powers of t, whose exponents are whole multiples of a few orders."""

import operator
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import poch

from calib.errors import InputError

MAX_PRODUCTS = 300_000

Power = tuple[int, ...]  #: how often each unit occurs in an exponent
Sum = dict[Power, float]  #: power -> the coefficient of t^exponent


def combine(parts: Iterable[tuple[float, Sum]]) -> Sum:
    """A linear combination."""
    total: Sum = defaultdict(float)
    for factor, part in parts:
        for power, coefficient in part.items():
            total[power] += factor * coefficient
    return {power: coefficient for power, coefficient in total.items() if coefficient}


def multiply(left: Sum, right: Sum) -> Sum:
    """The product of two sums."""
    if len(left) * len(right) > MAX_PRODUCTS:
        raise InputError("terms", "the series grows too long", "Ask for fewer terms.")
    total: Sum = defaultdict(float)
    for power, coefficient in left.items():
        for other, factor in right.items():
            total[tuple(map(operator.add, power, other))] += coefficient * factor
    return total


@dataclass(frozen=True)
class Powers:
    """The units of which exponents are made: 1 first, then each order."""

    units: tuple[float, ...]

    def monomial(self, coefficient: float, degree: int = 0) -> Sum:
        """coefficient·t^degree."""
        return {(degree, *[0] * (len(self.units) - 1)): coefficient}

    def exponent(self, power: Power) -> float:
        """The power as a number."""
        return float(sum(map(operator.mul, power, self.units)))

    def integral(self, part: Sum, unit: int) -> Sum:
        """The Riemann-Liouville integral of order `units[unit]`."""
        result = {}
        for power, coefficient in part.items():
            raised = (*power[:unit], power[unit] + 1, *power[unit + 1 :])
            result[raised] = coefficient / float(poch(self.exponent(power) + 1, self.units[unit]))
        return result

    def evaluate(self, part: Sum, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """The sum at each time."""
        values = np.zeros(len(times))
        for power, coefficient in part.items():
            values += coefficient * times ** self.exponent(power)
        return values
