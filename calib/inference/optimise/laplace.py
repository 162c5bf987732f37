"""The posterior's mode, and the marginal likelihood by Laplace's approximation around it.

The scales (the noise parameters, and each walk's roughness) are not maximised together with the
curve: that would make every walk as smooth, or every residual as small, as its prior allows. They
maximise the likelihood with the curve integrated out, in the model linearised at the mode.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from calib.inference.arrays import Floats
from calib.inference.optimise.descent import INSIDE, ON_BOUND, descend
from calib.inference.problem.curves import Prediction
from calib.inference.problem.problem import Problem

MAX_ROUNDS = 8
EVALUATIONS = 25
#: A change in the log marginal likelihood below this ends the rounds.
SETTLED = 0.1
_STEP, _SCALE_STEP = 1e-7, 0.01
#: With this much curvature, a direction that the data leave free has the cube's own width.
_FLAT = 2 * np.pi


class Mode(NamedTuple):
    """A local mode of the posterior."""

    values: dict[str, float]  #: every quantity, the scales too
    log_evidence: float  #: the log marginal likelihood; -inf if the start could not be solved
    freedom: float  #: the effective number of quantities that shape the curve


class _Linearised:
    """A problem's curves and their slopes at one point, to be weighed under any scales."""

    def __init__(self, problem: Problem, values: Mapping[str, float]) -> None:
        self.problem, names = problem, problem.space.names
        scales = problem.scale_names
        self.scales = [k for k, name in enumerate(names) if name in scales]
        self.shape = [k for k, name in enumerate(names) if name not in scales]
        point = np.clip(problem.space.point(dict(values)), INSIDE, 1 - INSIDE)
        self.steps = np.where(point < 0.5, _STEP, -_STEP)[self.shape]
        self.points = np.tile(point, (len(self.shape) + 1, 1))
        self.points[1:, self.shape] += np.diag(self.steps)
        self.known = problem.curves.predict(problem.rows(self.points), problem.rtol)
        self.first = Prediction(
            [curve[:1] for curve in self.known.curves], self.known.penalties[:1]
        )
        self.resting = np.abs(point[self.shape] - 0.5) > 0.5 - ON_BOUND

    def terms(self, scales: Floats) -> tuple[float, Floats, Floats]:
        """The log of the density integrated over the curve's quantities; the curvature along them;
        and the data's share of that curvature."""
        problem, points = self.problem, self.points.copy()
        points[:, self.scales] = scales
        rows = problem.rows(points[:1])
        height = (
            problem.log_likelihood(rows, self.first)[0] + problem.log_prior(points[:1], rows)[0]
        )
        residuals = np.hstack(
            [problem.standard_residuals(points, self.known), problem.space.prior_residuals(points)]
        )
        slopes = np.nan_to_num(
            (residuals[1:] - residuals[0]) / self.steps[:, None], posinf=0, neginf=0
        )
        gradient = slopes @ residuals[0]
        # Against a bound the density falls as an exponential, about 1/gradient wide.
        walls = np.where(self.resting, _FLAT * gradient**2, 0)
        curvature = slopes @ slopes.T + np.diag(_FLAT + walls)
        if not np.isfinite(height) or not np.isfinite(curvature).all():
            return -np.inf, curvature, curvature
        try:
            factor = cho_factor(curvature, check_finite=False)
        except np.linalg.LinAlgError:
            return -np.inf, curvature, curvature
        gradient[self.resting] = 0
        gain = 0.5 * gradient @ cho_solve(factor, gradient, check_finite=False)
        volume = 0.5 * len(gradient) * np.log(2 * np.pi) - np.log(np.diag(factor[0])).sum()
        seen = slopes[:, : problem.size]
        return float(height + gain + volume), curvature, seen @ seen.T

    def best_scales(self, scan: bool) -> Floats:
        """The scales of the highest marginal density; `scan` looks along each axis first."""
        scales = self.points[0, self.scales]

        def cost(trial: Floats) -> float:
            return min(-self.terms(trial)[0], 1e30)

        for axis in range(len(scales) if scan else 0):
            trials = np.tile(scales, (10, 1))
            trials[1:, axis] = np.linspace(0.1, 0.9, 9)
            scales = min(trials, key=cost)
        if not len(scales):
            return scales
        options = {"eps": 1e-5, "maxiter": 15, "ftol": 1e-5}
        return minimize(cost, scales, bounds=[(0, 1)] * len(scales), options=options).x

    def log_evidence(self, scales: Floats) -> float:
        """Integrated over the scales too, each taken alone."""
        total = self.terms(scales)[0]
        for axis in np.eye(len(scales)) * _SCALE_STEP:
            centre = np.clip(scales, axis, 1 - axis)
            below, at, above = (self.terms(centre + side * axis)[0] for side in (-1, 0, 1))
            bend = (2 * at - below - above) / _SCALE_STEP**2
            if np.isfinite(bend):
                total += 0.5 * np.log(_FLAT / (_FLAT + max(bend, 0)))
        return total - self.problem.log_prior_mass


def _descended(problem: Problem, values: Mapping[str, float]) -> dict[str, float]:
    """The mode of the curve's quantities, at these scales."""
    curve = problem.holding({name: values[name] for name in problem.scale_names})

    def residuals(points: Floats) -> Floats:
        return np.hstack([curve.standard_residuals(points), curve.space.prior_residuals(points)])

    start = curve.space.point(dict(values))
    return curve.named(descend(residuals, start, EVALUATIONS, 0.02 / problem.size).point)


def find_mode(problem: Problem, start: Mapping[str, float]) -> Mode:
    """From a `start` whose curve is near the data, fit the scales and the curve in turn."""
    free = {name: value for name, value in start.items() if name in problem.space.names}
    values, before = problem.named(problem.space.point(problem.values | free)), -np.inf
    for number in range(MAX_ROUNDS):
        with np.errstate(all="ignore"):
            linear = _Linearised(problem, values)
            scales = linear.best_scales(scan=number == 0)
            height = linear.terms(scales)[0]
        if not np.isfinite(height):
            return Mode(values, -np.inf, 0.0)
        point = problem.space.point(values)
        point[linear.scales] = scales
        values = _descended(problem, problem.named(point))
        if abs(height - before) < SETTLED:
            break
        before = height
    with np.errstate(all="ignore"):
        linear = _Linearised(problem, values)
        log_evidence = linear.log_evidence(scales)
        _, curvature, seen = linear.terms(scales)
    if not np.isfinite(log_evidence):
        return Mode(values, -np.inf, 0.0)
    return Mode(values, log_evidence, float(np.trace(np.linalg.solve(curvature, seen))))
