"""Levenberg-Marquardt steps for many runs at once, each stage of a step in one batched solve.

lmfit takes one run at a time, and in a long, narrow valley spends more than the solver does.
"""

from typing import NamedTuple

import numpy as np

from calib.fitting.descent import sums_of_squares
from calib.fitting.differences import INSIDE, ResidualFunction, jacobian
from calib.problem.arrays import Floats
from calib.problem.priors import Space

#: The damping falls by this factor after a step that gains, and rises by this after any other.
EASED, STIFFENED = 3.0, 4.0
#: A step goes at most this share of the way to a bound.
REACH = 0.9
#: With so small a span, a step in a value is a step in its coordinate.
STRAIGHT = 1e-6


class _Kind(NamedTuple):
    """A kind of step. A step s moves a coordinate by log(1 + span s) / span."""

    spans: Floats | float
    scaled: bool  #: whether each quantity is damped in proportion to its effect (Marquardt)
    damping: Floats  #: for each run


def newton_within(matrix: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """Newton's steps, in which a quantity that would pass a limit stays on it."""
    held, step = np.zeros(gradient.shape, dtype=bool), np.zeros_like(gradient)
    for _ in range(3):
        equations = np.where(held[..., None], np.eye(step.shape[1]), matrix)
        step = np.linalg.solve(equations, np.where(held, step, -gradient)[..., None])[..., 0]
        held |= (step < low) | (step > high)
        step = _finite(step).clip(low, high)
    return step


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _trials(
    residuals: ResidualFunction, points: Floats, here: Floats, slopes: Floats, kind: _Kind
) -> list[tuple[Floats, Floats]]:
    """Points and their residuals: a step, and a second with the same slopes to follow a bend."""
    curvature = slopes.mT @ slopes
    effects = np.diagonal(curvature, axis1=1, axis2=2)
    # The last term keeps two quantities that act alike from making the matrix singular.
    ridge = kind.damping[:, None] * (effects + 1e-6 if kind.scaled else 1) + 1e-14 * effects
    matrix = curvature + ridge[..., None] * np.eye(points.shape[1])
    low, high = (
        REACH * np.expm1(kind.spans * (bound - points)) / kind.spans
        for bound in (INSIDE, 1 - INSIDE)
    )
    step, trials = np.zeros_like(points), []
    for _ in range(2):
        step += newton_within(
            matrix, (_finite(here)[:, None] @ slopes)[:, 0], low - step, high - step
        )
        moved = _finite(points + np.log1p(kind.spans * step) / kind.spans).clip(INSIDE, 1 - INSIDE)
        here = residuals(moved)
        trials.append((moved, here))
    return trials


@np.errstate(all="ignore")
def advance(
    residuals: ResidualFunction, space: Space, points: Floats, steps: int
) -> tuple[Floats, Floats]:
    """Where each point is after so many steps, and its sum of squares there.

    Each step is tried in the logarithms and in the values, and the better one is taken. A valley
    in which a product of rates is constant is straight in the first, and a sum in the second. Only
    the second can revive a rate that has become too small to matter.
    """
    logs = [quantity.log for quantity in space.quantities]
    kinds = [
        _Kind(STRAIGHT, False, np.ones(len(points))),
        _Kind(np.where(logs, space.log_ranges, STRAIGHT), True, np.full(len(points), 0.01)),
    ]
    points = points.clip(INSIDE, 1 - INSIDE)
    here = residuals(points)
    least = sums_of_squares(here)
    for _ in range(steps):
        before, slopes = least.copy(), jacobian(residuals, points)
        tried = [_trials(residuals, points, here, slopes, kind) for kind in kinds]
        for kind, trials in zip(kinds, tried, strict=True):
            gained = np.zeros(len(points), dtype=bool)
            for moved, there in trials:
                cost = sums_of_squares(there)
                gained |= cost < before
                best = cost < least
                points[best], here[best], least[best] = moved[best], there[best], cost[best]
            changed = kind.damping * np.where(gained, 1 / EASED, STIFFENED)
            kind.damping[:] = changed.clip(1e-14, 1e6)
    return points, least
