"""A problem to first order in the quantities that shape its curve.

The other free quantities are its *scales*: the noise parameters, and each walk's roughness. They
only weigh the residuals, so one batch of solves gives the linear model under any scales. Laplace's
approximation, the small-sample corrections, the search for a step and the sampler's coordinates
for knots all start from here.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from calib.fitting.differences import DELTA, Stencil
from calib.problem.arrays import Floats
from calib.problem.curves import Prediction
from calib.problem.limits import ON_BOUND
from calib.problem.problem import Problem

#: With this much curvature, a direction that the data leave free has the cube's own width.
FLAT_CURVATURE = 2 * np.pi


class LinearModel(NamedTuple):
    """Under given scales. The residuals are `Problem.standard_residuals`, then the priors'."""

    residuals: Floats
    jacobian: Floats  #: (residuals, axes)
    log_posterior: float  #: at the point itself, up to `Problem.log_prior_mass`
    on_bound: np.ndarray  #: for each axis

    @property
    def curvature(self) -> Floats:
        """Gauss and Newton's approximation to the Hessian of the negative log posterior."""
        # Against a bound the density falls as an exponential, about 1/gradient wide.
        walls = np.where(self.on_bound, np.square(self.residuals @ self.jacobian), 0)
        return self.jacobian.T @ self.jacobian + np.diag(FLAT_CURVATURE * (1 + walls))

    def log_marginal(self) -> float:
        """The log of the posterior's integral over the axes; -inf if it has none."""
        curvature = self.curvature
        if not np.isfinite(self.log_posterior) or not np.isfinite(curvature).all():
            return -np.inf
        try:
            factor = cho_factor(curvature, check_finite=False)
        except np.linalg.LinAlgError:
            return -np.inf
        gradient = np.where(self.on_bound, 0, self.residuals @ self.jacobian)
        rise = 0.5 * gradient @ cho_solve(factor, gradient, check_finite=False)
        volume = 0.5 * len(gradient) * np.log(2 * np.pi) - np.log(np.diag(factor[0])).sum()
        return float(self.log_posterior + rise + volume)


class Linearisation:
    """Around named values. `axes` are the curve's quantities, and `scales` the others."""

    def __init__(self, problem: Problem, values: Mapping[str, float], delta: float = DELTA) -> None:
        self.problem, space = problem, problem.space
        self.scales = space.axes(problem.scale_names)
        self.axes = np.setdiff1d(np.arange(len(space)), self.scales)
        self.names = [space.names[k] for k in self.axes]
        self._stencil = Stencil(space.point(dict(values)), self.axes, delta)
        self.point = self._stencil.points[0]
        self._rows = problem.rows(self._stencil.points)
        self._solved = problem.curves.predict(self._rows, problem.rtol)
        self._priors = space.prior_residuals(self._stencil.points)[:, self.axes]
        self._on_bound = np.abs(self.point[self.axes] - 0.5) > 0.5 - ON_BOUND
        self._scale_columns = [problem.column[space.names[k]] for k in self.scales]

    def models(self, scales: Floats) -> list[LinearModel]:
        """Under each row of scales, as coordinates in the cube. Ten cost little more than one."""
        problem, count, size = self.problem, len(scales), len(self._rows)
        points = np.tile(self.point, (count, 1))
        points[:, self.scales] = scales
        rows = np.tile(self._rows, (count, 1))
        rows[:, self._scale_columns] = problem.space.values(points)[:, self.scales].repeat(size, 0)
        curves = [np.tile(curve, (count, 1)) for curve in self._solved.curves]
        penalties = np.tile(self._solved.penalties, (count, 1))
        residuals = problem.standardised(rows, Prediction(curves, penalties))
        first = Prediction([curve[::size] for curve in curves], penalties[::size])
        densities = problem.log_likelihood(rows[::size], first)
        densities += problem.log_prior(points, rows[::size])
        wholes = (np.hstack([each, self._priors]) for each in np.split(residuals, count))
        return [
            LinearModel(whole[0], self._stencil.jacobian(whole), float(density), self._on_bound)
            for whole, density in zip(wholes, densities, strict=True)
        ]

    def model(self) -> LinearModel:
        """Under the point's own scales."""
        return self.models(self.point[None, self.scales])[0]
