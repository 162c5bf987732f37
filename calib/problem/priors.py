"""The free quantities, their priors, and the unit cube that optimisers and samplers work in."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from calib.config.schema import PriorName
from calib.problem.arrays import Axes, Floats


@dataclass(frozen=True)
class Quantity:
    """A free quantity. Every prior is cut off at the bounds."""

    name: str
    low: float
    high: float
    prior: PriorName = "uniform"
    median: float | None = None  #: of a normal or lognormal prior, before it is cut off
    sd: float | None = None  #: of the logarithm, for a lognormal prior
    start: float | None = None
    sampled: bool = True  #: False if MCMC holds it at the least-squares fit
    dated: bool = False  #: whether it is a model time that users know as a date
    otherwise: float | None = None  #: its value in forms that calib gives a changing transmission
    #: Whether, in the posterior, half of the prior's weight lies at exactly `high`. Without that an
    #: order's interval could never reach 1.
    half_at_high: bool = False
    ceiling: float = np.inf  #: a greater value stands for this one
    beside_knots: float | None = None  #: its upper bound, if lower, where a change is smooth

    @property
    def log(self) -> bool:
        """Whether it is searched and plotted on a log scale."""
        return self.prior in ("log-uniform", "lognormal")

    def scaled(self, value: float) -> float:
        """The value on that scale."""
        return float(np.log(value)) if self.log else value

    @property
    def description(self) -> str:
        """The prior in words."""
        shape = "" if self.sd is None else f" (median {self.median:.4g}, sd {self.sd:.4g})"
        spread = f"{self.prior}{shape} on [{self.low:.4g}, {self.high:.4g}]"
        return f"half at {self.high:.4g}, half {spread}" if self.half_at_high else spread

    def unfolded(self) -> "Quantity":
        """The same with the weight at `high` spread over as much range again beyond it."""
        if not self.half_at_high:
            return self
        beyond = self.high**2 / self.low if self.log else 2 * self.high - self.low
        return replace(self, high=beyond, ceiling=self.high)


@dataclass(frozen=True, eq=False)
class Space:
    """A *point* has one coordinate from 0 to 1 for each quantity, linear in its value or its log.

    Every prior is flat or Gaussian in its coordinate. Arrays are (..., quantities).
    """

    quantities: tuple[Quantity, ...]

    def __len__(self) -> int:
        return len(self.quantities)

    def __getitem__(self, name: str) -> Quantity:
        return self.quantities[self.names.index(name)]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The quantities' names, in order."""
        return tuple(quantity.name for quantity in self.quantities)

    def unfolded(self) -> "Space":
        """The space that walkers move in, in which a weight at one value has room."""
        return Space(tuple(quantity.unfolded() for quantity in self.quantities))

    def folded(self, points: Floats) -> Floats:
        """From points of `unfolded`, those of this space with the same values."""
        return np.minimum(points * [1 + q.half_at_high for q in self.quantities], 1)

    @property
    def ceilings(self) -> dict[str, float]:
        """In an `unfolded` space, the value that the whole upper half of an axis stands for."""
        return {q.name: q.ceiling for q in self.quantities if q.ceiling < q.high}

    def below_ceilings(self) -> "Space":
        """An `unfolded` space without those halves."""
        return Space(tuple(replace(q, high=min(q.high, q.ceiling)) for q in self.quantities))

    def axes(self, names: Collection[str]) -> Axes:
        """Where those of these quantities that are free stand in a point."""
        return np.flatnonzero([name in names for name in self.names])

    @cached_property
    def _table(self) -> Floats:
        rows = []
        for q in self.quantities:
            offset, width = q.scaled(q.low), q.scaled(q.high) - q.scaled(q.low)
            centre = 0.0 if q.median is None else (q.scaled(q.median) - offset) / width
            high = min(q.high, q.ceiling)
            rows.append([q.low, high, q.log, offset, width, centre, width / q.sd if q.sd else 0])
        return np.array(rows, dtype=float).reshape(-1, 7).T.copy()

    @property
    def log_ranges(self) -> Floats:
        """What each logarithm spans; on a linear scale, a typical quantity's."""
        _, _, log, _, width, *_ = self._table
        return np.where(log > 0, width, 3.0)

    def values(self, points: Floats) -> Floats:
        """The values at points."""
        low, high, log, offset, width, *_ = self._table
        values = offset + width * points
        np.exp(values, out=values, where=log > 0)
        # exp(log(high)) may round to just past the bound.
        return np.where(points >= 1, high, np.where(points <= 0, low, np.minimum(values, high)))

    def slopes(self, points: Floats) -> Floats:
        """The derivative of each value along its coordinate."""
        _, _, log, _, width, *_ = self._table
        return width * np.where(log > 0, self.values(points), 1)

    def points(self, values: Floats) -> Floats:
        """The points nearest to values."""
        low, _, log, offset, width, *_ = self._table
        scaled = np.maximum(values, low)
        np.log(scaled, out=scaled, where=log > 0)
        return np.clip((scaled - offset) / width, 0, 1)

    def point(self, values: dict[str, float]) -> Floats:
        """The point nearest to named values."""
        return self.points(np.array([values[name] for name in self.names], dtype=float))

    def prior_residuals(self, points: Floats) -> Floats:
        """Each coordinate's distance from its prior's centre, in that prior's standard deviations;
        0 under a flat prior."""
        *_, centre, precision = self._table
        return (points - centre) * precision

    def log_prior(self, points: Floats) -> Floats:
        """The prior's log density inside the cube, up to the constant `log_mass`."""
        return -0.5 * np.square(self.prior_residuals(points)).sum(axis=-1)

    @property
    def log_mass(self) -> float:
        """The log of the integral of exp(`log_prior`) over the cube."""
        *_, centre, precision = self._table
        centre, steep = centre[precision > 0], precision[precision > 0]
        inside = ndtr((1 - centre) * steep) - ndtr(-centre * steep)
        return float(np.log(np.sqrt(2 * np.pi) / steep * inside).sum())

    def from_uniform(self, uniform: Floats) -> Floats:
        """The points at these quantiles of each prior."""
        *_, centre, precision = self._table
        steep = np.where(precision > 0, precision, 1.0)
        low, high = ndtr(-centre * steep), ndtr((1 - centre) * steep)
        shaped = centre + ndtri(low + uniform * (high - low)) / steep
        return np.clip(np.where(precision > 0, shaped, uniform), 0, 1)
