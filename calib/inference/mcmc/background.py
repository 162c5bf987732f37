"""The part of a posterior that is close to Gaussian, once the rest is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.frame import Axes


@dataclass(frozen=True, eq=False)
class Background:
    """A Gaussian for some axes, whose mean is linear in the others, which are the *core*.

    A mixture then has to imitate the core alone, which takes far fewer draws to learn.
    """

    core: Axes
    rest: Axes
    centre: Floats  #: (d,)
    slopes: Floats  #: (core, rest)
    factor: Floats  #: (rest, rest), the Cholesky factor of the covariance

    @cached_property
    def _whitening(self) -> Floats:
        return np.linalg.inv(self.factor).T.astype(float)

    def _mean(self, core: Floats) -> Floats:
        return self.centre[self.rest] + (core - self.centre[self.core]) @ self.slopes

    def split(self, places: Floats) -> tuple[Floats, Floats]:
        """The core of each place, and its rest as standard normal numbers."""
        core = places[:, self.core]
        return core, (places[:, self.rest] - self._mean(core)) @ self._whitening

    def joined(self, core: Floats, white: Floats) -> Floats:
        """The inverse of `split`."""
        places = np.empty((len(core), len(self.centre)))
        places[:, self.core] = core
        places[:, self.rest] = self._mean(core) + white @ self.factor.T
        return places


def _agreement(one: Floats, other: Floats) -> float:
    """The share of the sum of two independent estimates that is not noise."""
    return max(4 * float(np.vdot(one, other) / (np.square(one + other).sum() + 1e-300)), 0.0)


def learn_background(draws: Floats, rest: Axes) -> Background:
    """Fit draws, (n, d), whose first and second halves come from different walkers.

    Among many axes most correlations are noise, so they count only as far as the halves agree.
    """
    core, centre = np.setdiff1d(np.arange(draws.shape[1]), rest), draws.mean(axis=0)
    given, offsets = (draws - centre)[:, core], (draws - centre)[:, rest]
    halves = np.array_split(np.arange(len(draws)), 2)
    # In orthonormal coordinates, a regression's coefficients are plain sums.
    orthonormal, triangle = np.linalg.qr(given)
    one, other = (orthonormal[half].T @ offsets[half] for half in halves)
    trust = [_agreement(*pair) for pair in zip(one.T, other.T, strict=True)]
    slopes = np.linalg.lstsq(triangle, (one + other) * trust)[0]
    offsets -= given @ slopes
    spreads = offsets.std(axis=0) + 1e-12
    standard, apart = offsets / spreads, 1 - np.eye(len(rest))
    one, other = (apart * (standard[half].T @ standard[half]) / len(draws) for half in halves)
    correlation = np.eye(len(rest)) + (1 - 1e-9) * _agreement(one, other) * (one + other)
    return Background(
        core, rest, centre, slopes, spreads[:, None] * np.linalg.cholesky(correlation)
    )
