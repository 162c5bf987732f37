"""Reference distributions for likelihood ratios from short series.

With a dozen rates and forty points, χ² rejects far too often. Two corrections are made. A fitted
noise scale turns χ² into the F distribution that is exact for a linear model. A fitted correlation
comes out too low, because the curve absorbs slow errors; that is measured by simulating the
linearised model, and divided out as a Bartlett factor.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import digamma

from calib.inference.arrays import Floats
from calib.inference.descent import jacobian
from calib.inference.noise import Gaussian
from calib.inference.observation import Observation
from calib.inference.problem import Problem

SIMULATIONS = 2000
#: Beyond this many points the correlation's bias is negligible.
LONG_SERIES = 2000
_NORMAL = Gaussian(log=False, correlated=True)


@dataclass(frozen=True)
class Reference:
    """The distribution of twice a gain in log-likelihood when the simpler model is true."""

    size: int
    freedom: int | None  #: observations less fitted quantities; None if no noise scale is fitted
    inflation: float = 1.0

    def tail(self, statistic: float, restrictions: int) -> float:
        """The chance of a statistic at least this large."""
        if restrictions == 0:
            return 0.0
        if self.freedom is None:
            return float(stats.chi2.sf(statistic / self.inflation, restrictions))
        if self.freedom < 1:
            return 1.0
        ratio = np.expm1(statistic / self.inflation / self.size) * self.freedom / restrictions
        return float(stats.f.sf(ratio, restrictions, self.freedom))

    @property
    def cutoff(self) -> float:
        """The fall in log-likelihood at the ends of a 95% interval: 1.92 in a large sample."""
        if self.freedom is None:
            return float(self.inflation * stats.chi2.ppf(0.95, 1) / 2)
        if self.freedom < 1:
            return np.inf
        fall = self.size / 2 * np.log1p(stats.f.ppf(0.95, 1, self.freedom) / self.freedom)
        return float(self.inflation * fall)


def _linear_fits(errors: Floats, slopes: Floats, gaps: Floats, rhos: Floats) -> Floats:
    """-2·log-likelihood of each row of errors at each rho, (rhos, 2, rows): the linear model with
    all rows of `slopes`, then without the last."""
    one, size, fits = np.ones((1, 1)), len(gaps), []
    for rho in rhos:
        white, spreads = _NORMAL.whitened(np.zeros(size), gaps, errors, one, rho * one)
        basis = np.linalg.qr(_NORMAL.residuals(np.zeros(size), gaps, slopes, one, rho * one).T)[0]
        explained = np.square(white @ basis)
        left = np.square(white).sum(axis=1) - explained.sum(axis=1)
        fits.append(size * np.log([left, left + explained[:, -1]]) + 2 * spreads)
    return np.array(fits)


def _mean_statistic(slopes: Floats, gaps: Floats, rho: float, rhos: Floats) -> float:
    """For the last row of `slopes`. One pass measures rho's own bias, and a second undoes it."""
    estimate, flat = rho, np.zeros((SIMULATIONS, len(gaps)))
    for _ in range(2):
        noise = np.ones((1, 1)), np.full((1, 1), rho)
        errors = _NORMAL.draw(np.random.default_rng(0), flat[0] + np.nan, gaps, flat, *noise)
        fits = _linear_fits(errors, slopes, gaps, rhos)
        rho = float(
            np.clip(estimate + rho - rhos[fits[:, 0].argmin(axis=0)].mean(), *rhos[[0, -1]])
        )
    full, restricted = fits.min(axis=0)
    return float(np.mean(restricted - full))


def _inflation(problem: Problem, o: Observation, values: Mapping[str, float], name: str) -> float:
    rho = problem.space["noise_rho" + o.suffix]
    held = {noise: values[noise] for noise in problem.noise_names} | {rho.name: 0.0}
    curve = problem.holding(held)
    first = sum(len(each.data) for each in problem.observations[: problem.observations.index(o)])
    matrix = jacobian(curve.standard_residuals, curve.space.point(dict(values)))
    matrix, column = matrix[first : first + len(o.data)], curve.space.names.index(name)
    # Only the directions that move the curve by more than its noise can absorb errors.
    directions, singular, _ = np.linalg.svd(np.delete(matrix, column, axis=1), full_matrices=False)
    slopes = np.vstack([directions.T[singular > 1], matrix[:, column]])
    freedom = len(o.data) - len(slopes) - 1
    if freedom < 1:
        return 1.0
    mean = _mean_statistic(slopes, o.gaps, values[rho.name], np.linspace(rho.low, rho.high, 25))
    return mean / (len(o.data) * (digamma((freedom + 1) / 2) - digamma(freedom / 2)))


def reference_for(problem: Problem, values: Mapping[str, float], names: Sequence[str]) -> Reference:
    """The reference for tests on any of `names`, near the maximum at `values`."""
    free = problem.space.names
    scales = sum(name in free for name in problem.noise_names if not name.startswith("noise_rho"))
    inflations = [
        _inflation(problem, observation, values, name)
        for observation in problem.observations
        if "noise_rho" + observation.suffix in free and len(observation.data) < LONG_SERIES
        for name in names
    ]
    freedom = problem.size - len(free) + scales if scales else None
    return Reference(problem.size, freedom, float(max([1.0, *inflations])))
