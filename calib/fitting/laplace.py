"""The posterior's mode, and the marginal likelihood by Laplace's approximation around it.

The scales are not maximised together with the curve: that would make every walk as smooth, or every
residual as small, as its prior allows. They maximise the likelihood with the curve integrated out,
in the model linearised at the mode.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from calib.fitting.descent import descend
from calib.fitting.differences import Stencil
from calib.fitting.linearisation import FLAT_CURVATURE, Linearisation
from calib.problem.arrays import Floats
from calib.problem.problem import Problem

MAX_ROUNDS = 8
EVALUATIONS = 25
#: A change in the log marginal likelihood below this ends the rounds.
SETTLED = 0.1
#: The spacing of the second differences along a scale.
SCALE_DELTA = 0.01


class Mode(NamedTuple):
    """A local mode of the posterior."""

    values: dict[str, float]  #: every quantity, the scales too
    log_evidence: float  #: the log marginal likelihood; -inf if the start could not be solved
    freedom: float  #: the effective number of quantities that shape the curve


def _log_marginals(linear: Linearisation, scales: Floats) -> Floats:
    return np.array([model.log_marginal() for model in linear.models(scales)])


def _best_scales(linear: Linearisation, scan: bool) -> tuple[Floats, float]:
    """The scales of the highest marginal density, and its log. `scan` first tries each axis."""

    def with_gradient(scales: Floats) -> tuple[float, Floats]:
        stencil = Stencil(scales, delta=1e-5)
        costs = np.minimum(-_log_marginals(linear, stencil.points), 1e30)
        return costs[0], stencil.jacobian(costs)[0]

    scales = linear.point[linear.scales]
    if not len(scales):
        return scales, linear.model().log_marginal()
    for axis in range(len(scales) if scan else 0):
        trials = np.tile(scales, (10, 1))
        trials[1:, axis] = np.linspace(0.1, 0.9, 9)
        scales = trials[np.argmax(_log_marginals(linear, trials))]
    options = {"maxiter": 15, "ftol": 1e-5}
    best = minimize(with_gradient, scales, jac=True, bounds=[(0, 1)] * len(scales), options=options)
    return best.x, -best.fun if best.fun < 1e30 else -np.inf


def scale_curvatures(linear: Linearisation) -> Floats:
    """The curvature of the negative log marginal density along each scale, taken alone."""
    curvatures = []
    for offset in SCALE_DELTA * np.eye(len(linear.scales)):
        centre = np.clip(linear.point[linear.scales], offset, 1 - offset)
        below, at, above = _log_marginals(linear, centre + np.outer([-1, 0, 1], offset))
        curvatures.append((2 * at - below - above) / SCALE_DELTA**2)
    return FLAT_CURVATURE + np.nan_to_num(curvatures, posinf=0).clip(min=0)


class CurveMode(NamedTuple):
    """The mode of the curve's quantities, at given scales."""

    values: dict[str, float]  #: every quantity
    cost: float  #: minus twice the log posterior, up to a constant


def curve_mode(problem: Problem, values: Mapping[str, float]) -> CurveMode:
    """From `values`, and at their scales."""
    curve = problem.holding({name: values[name] for name in problem.scale_names})

    def residuals(points: Floats) -> Floats:
        return np.hstack([curve.standard_residuals(points), curve.space.prior_residuals(points)])

    run = descend(residuals, curve.space.point(dict(values)), EVALUATIONS, 0.02 / problem.size)
    return CurveMode(curve.named(run.point), run.cost)


def _integrated(problem: Problem, values: dict[str, float]) -> Mode:
    linear = Linearisation(problem, values)
    model = linear.model()
    over_curve = model.log_marginal()
    if not np.isfinite(over_curve):
        return Mode(values, -np.inf, 0.0)
    over_scales = 0.5 * np.log(2 * np.pi / scale_curvatures(linear)).sum()
    of_data = model.jacobian[: problem.size]
    freedom = np.trace(np.linalg.solve(model.curvature, of_data.T @ of_data))
    return Mode(values, float(over_curve + over_scales - problem.log_prior_mass), float(freedom))


@np.errstate(all="ignore")
def find_mode(problem: Problem, start: Mapping[str, float]) -> Mode:
    """From a `start` whose curve is near the data, fit the scales and the curve in turn."""
    free = {name: value for name, value in start.items() if name in problem.space.names}
    values, before = problem.named(problem.space.point(problem.values | free)), -np.inf
    for number in range(MAX_ROUNDS):
        linear, point = Linearisation(problem, values), problem.space.point(values)
        point[linear.scales], log_marginal = _best_scales(linear, scan=number == 0)
        if not np.isfinite(log_marginal):
            return Mode(values, -np.inf, 0.0)
        values = curve_mode(problem, problem.named(point)).values
        if abs(log_marginal - before) < SETTLED:
            break
        before = log_marginal
    return _integrated(problem, values)
