"""Series solutions of y = y0 + K[f(t, y)] for a polynomial f, where K is an operator's integral.

The papers reach K through a Laplace or Sumudu transform and its inverse. On powers of t that round
trip is a ratio of gamma functions, which is all that is computed here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple

from calib.solvers.schemes.powers import Powers, Sum, combine, multiply

Terms = list[list[Sum]]  #: [term][state]


class Monomial(NamedTuple):
    """coefficient·t^degree·(the product of the states at `factors`)."""

    coefficient: float
    degree: int
    factors: tuple[int, ...]


class Kernel(NamedTuple):
    """K[f] = local·f + gain·(the integral of f of the order numbered `unit`)."""

    local: float
    gain: float
    unit: int


@dataclass(frozen=True)
class PolynomialSystem:
    """An initial-value problem; each sequence has an entry a state."""

    rates: Sequence[Sequence[Monomial]]
    initial: Sequence[float]
    kernels: Sequence[Kernel]
    powers: Powers
    shift: Sequence[float]  #: added to the first correction; -c·f(0, y0) removes the jump

    def apply(self, state: int, products: Sequence[tuple[Monomial, Sum]], shifted: bool) -> Sum:
        """K of a state's monomials, each with the value given for its product of states."""
        monomial = self.powers.monomial
        rate = combine((m.coefficient, multiply(monomial(1.0, m.degree), p)) for m, p in products)
        local, gain, unit = self.kernels[state]
        shift = monomial(self.shift[state] if shifted else 0.0)
        return combine([(local, rate), (gain, self.powers.integral(rate, unit)), (1.0, shift)])


def laplace_adomian(system: PolynomialSystem, count: int) -> Terms:
    """`count` terms of Adomian's decomposition, the first with the sources (Raza et al. 2023)."""
    one = system.powers.monomial(1.0)
    first = []
    for state, rate in enumerate(system.rates):
        sources = system.apply(state, [(m, one) for m in rate if not m.factors], False)
        first.append(combine([(system.initial[state], one), (1.0, sources)]))
    terms = [first]

    @cache
    def adomian(factors: tuple[int, ...], k: int) -> Sum:
        if len(factors) == 1:
            return terms[k][factors[0]]
        return combine(
            (1.0, multiply(terms[j][factors[0]], adomian(factors[1:], k - j))) for j in range(k + 1)
        )

    for k in range(count - 1):
        products = [[(m, adomian(m.factors, k)) for m in r if m.factors] for r in system.rates]
        terms.append([system.apply(state, own, k == 0) for state, own in enumerate(products)])
    return terms


def iterative_laplace(system: PolynomialSystem, count: int) -> Terms:
    """y0, then the change made by each of `count - 1` rounds of y ← y0 + K[f(y)].

    This is equation 3.5 of Regar et al., and equation 22 of Raza et al. (2023).
    """
    one = system.powers.monomial(1.0)
    current = [system.powers.monomial(value) for value in system.initial]
    terms = [current]
    for _ in range(count - 1):
        previous, current = current, []
        for state, rate in enumerate(system.rates):
            products = [(m, reduce(multiply, [previous[i] for i in m.factors], one)) for m in rate]
            change = system.apply(state, products, True)
            current.append(combine([(system.initial[state], one), (1.0, change)]))
        pairs = zip(current, previous, strict=True)
        terms.append([combine([(1.0, new), (-1.0, old)]) for new, old in pairs])
    return terms
