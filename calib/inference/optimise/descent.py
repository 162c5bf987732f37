"""One run of bounded least squares in the unit cube."""

from collections.abc import Callable
from typing import NamedTuple

import lmfit
import numpy as np

from calib.inference.arrays import Floats
from calib.inference.problem.priors import Space

#: From points, (batch, quantities), to residuals, (batch, observations).
ResidualFunction = Callable[[Floats], Floats]

DIFFERENCE_STEP = 1e-7
INSIDE = 1e-9
#: A coordinate this near a bound rests on it.
ON_BOUND = 1e-5
_STOPS = {
    0: "it reached its limit of evaluations",
    1: "the gradient vanished",
    2: "the error stopped falling",
    3: "the parameters stopped moving",
    4: "the error stopped falling and the parameters stopped moving",
}


class Descent(NamedTuple):
    """Where a run ended."""

    point: Floats
    cost: float  #: the sum of squares; infinite if the start could not be solved
    stop: str
    converged: bool


class _Chart:
    """The coordinates in which the optimiser steps.

    These run from 1 to 2, as the first trust region is as large as the start's distance from 0.
    """

    scale: float | str = 1.0

    def coordinates(self, points: Floats) -> Floats:
        return 1 + points

    def point(self, coordinates: Floats) -> Floats:
        return coordinates - 1

    def stretch(self, point: Floats) -> Floats:
        """The slope of each coordinate."""
        return np.ones_like(point)


class _ValueChart(_Chart):
    """Each quantity on a log scale becomes a multiple of its value at the start."""

    scale = "jac"

    def __init__(self, start: Floats, spans: Floats) -> None:
        self.start, self.log, self.spans = start, spans > 0, np.where(spans > 0, spans, 1)

    def coordinates(self, points: Floats) -> Floats:
        return np.where(self.log, np.exp(self.spans * (points - self.start)), 1 + points)

    def point(self, coordinates: Floats) -> Floats:
        from_log = self.start + np.log(coordinates) / self.spans
        return np.where(self.log, from_log, coordinates - 1).clip(0, 1)

    def stretch(self, point: Floats) -> Floats:
        return np.where(self.log, self.spans * self.coordinates(point), 1)


class _Minimizer(lmfit.Minimizer):
    def _calculate_uncertainties_correlations(self) -> None:
        """Nothing reads them, and in a short run they take a tenth of the time."""


def costs(residuals: ResidualFunction, points: Floats) -> Floats:
    """The sum of squares at each point; infinite where a solve fails."""
    with np.errstate(all="ignore"):
        total = np.square(residuals(points)).sum(axis=1)
    return np.where(np.isfinite(total), total, np.inf)


def jacobian(residuals: ResidualFunction, point: Floats, step: float = DIFFERENCE_STEP) -> Floats:
    """Forward differences in one batched solve, (observations, quantities)."""
    # The solver takes other steps at order 1 than just below it, which a difference would magnify.
    point = np.clip(point, INSIDE, 1 - INSIDE)
    steps = np.where(point < 0.5, step, -step)
    values = residuals(np.vstack([point, point + np.diag(steps)]))
    slopes = (values[1:] - values[0]).T / steps
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _least_squares(
    residuals: ResidualFunction, start: Floats, chart: _Chart, evaluations: int, tolerance: float
) -> Descent:
    first = float(costs(residuals, start[None])[0])
    if not np.isfinite(first):
        return Descent(start, first, "the model cannot be solved at the start", False)
    if not len(start):
        return Descent(start, first, "nothing is free", True)
    parameters = lmfit.Parameters()
    places = np.array([np.clip(start, INSIDE, 1 - INSIDE), 0 * start, 0 * start + 1])
    for k, (value, low, high) in enumerate(chart.coordinates(places).T):
        parameters.add(f"x{k}", value=value, min=low, max=high)

    def point_of(current: lmfit.Parameters) -> Floats:
        return chart.point(np.array([parameter.value for parameter in current.values()]))

    solved: dict[bytes, Floats] = {}

    def residuals_at(current: lmfit.Parameters) -> Floats:
        # lmfit asks for the last point twice.
        point = point_of(current)
        if point.tobytes() not in solved:
            solved[point.tobytes()] = residuals(point[None])[0]
        return solved[point.tobytes()]

    def slopes_at(current: lmfit.Parameters, **_: object) -> Floats:
        point = point_of(current)
        return jacobian(residuals, point) / chart.stretch(point)

    minimizer = _Minimizer(residuals_at, parameters, nan_policy="propagate")
    # lmfit's own limit aborts at the last trial, not the best one, so SciPy's is the one to bind.
    minimizer.kws["max_nfev"] = evaluations
    try:
        with np.errstate(all="ignore"):
            result = minimizer.least_squares(
                max_nfev=10 * evaluations + 100,
                jac=slopes_at,
                x_scale=chart.scale,
                ftol=tolerance,
                xtol=1e-10,
                gtol=1e-14,
            )
    except (ValueError, np.linalg.LinAlgError):
        return Descent(start, first, "the model cannot be solved beside the start", False)
    end = chart.point(result.x)
    # The method never quite reaches a bound, and order 1 lies on one.
    snapped = np.where(np.abs(end - 0.5) > 0.5 - ON_BOUND, np.round(end), end)
    near, on = costs(residuals, np.array([end, snapped]))
    point, cost = (snapped, on) if on <= near * (1 + 1e-9) else (end, near)
    if first < cost:
        point, cost = start, first
    return Descent(point, float(cost), _STOPS[result.status], result.status > 0)


def descend(
    residuals: ResidualFunction, start: Floats, evaluations: int, tolerance: float = 1e-7
) -> Descent:
    """lmfit's trust-region reflective method, which MATLAB's lsqcurvefit also uses."""
    return _least_squares(residuals, start, _Chart(), evaluations, tolerance)


def descend_in_values(
    residuals: ResidualFunction, space: Space, start: Floats, evaluations: int, tolerance: float
) -> Descent:
    """The same with steps in the quantities themselves, and not in their logarithms.

    A rate that has become too small to matter has no slope in its logarithm, so `descend` cannot
    revive it. Valleys along which a sum of rates is constant are straight here, too.
    """
    spans = np.where([quantity.log for quantity in space.quantities], space.log_ranges, 0)
    return _least_squares(residuals, start, _ValueChart(start, spans), evaluations, tolerance)
