"""Coordinates for knots that are centred by solving the model, not by its expansion alone."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.knots.coordinates import STIFF, KnotCoordinates
from calib.inference.mcmc.target import scores_of
from calib.inference.problem.problem import Problem

#: The corrections have a tolerance of their own, so that a finer mesh leaves the map as it is.
RTOL = 1e-3
#: Far from the mode one iteration falls short, so more follow until one is under this many widths.
SETTLED, MAX_ITERATIONS = 1.0, 8


@lru_cache(maxsize=4)
def _coarse(problem: Problem, plain: KnotCoordinates) -> tuple[Problem, Floats]:
    """The problem at that tolerance, and its residuals at the mode."""
    coarse = replace(problem, rtol=RTOL)
    return coarse, coarse.standard_residuals(plain.centre[None])


@dataclass(frozen=True, eq=False)
class CorrectedCoordinates:
    """If a quantity is loose, every component is centred given the other quantities. The stiff
    components are then centred given the rest too. Neither shift depends on what it moves, so both
    keep volumes as they are."""

    plain: KnotCoordinates

    def _gauss_newton(self, problem: Problem, points: Floats, count: int) -> Floats:
        """The shifts of the first `count` components that restore the mode's residuals."""
        plain, points, (coarse, at_mode) = self.plain, points.copy(), _coarse(problem, self.plain)
        points[:, plain.scales] = plain.centre[plain.scales]
        total, far = np.zeros((len(points), len(plain.knots))), np.arange(len(points))
        for _ in range(MAX_ITERATIONS):
            residuals = coarse.standard_residuals(points[far].clip(0, 1)) - at_mode
            with np.errstate(invalid="ignore"):
                shifts = -residuals @ plain.jacobian[:, :count]
            shifts[~np.isfinite(shifts)] = 0
            total[far, :count] += shifts
            points[np.ix_(far, plain.knots)] += shifts @ plain.basis[:count]
            far = far[np.abs(shifts).max(axis=1) > SETTLED]
            if not len(far):
                break
        return total

    def shifts(self, problem: Problem, coords: Floats) -> Floats:
        """How far each component moves, in its widths at the mode, (n, k)."""
        plain, count = self.plain, len(self.plain.knots)
        total = np.zeros((len(coords), count))
        if plain.is_loose:
            bare = coords.copy()
            bare[:, plain.knots], bare[:, plain.scales] = 0, scores_of(plain.centre[plain.scales])
            total = self._gauss_newton(problem, plain.to_cube(problem, bare)[0], count)
        centred = coords.copy()
        centred[:, plain.knots[:STIFF]] = 0
        points = plain.to_cube(problem, centred)[0]
        points[:, plain.knots] += total @ plain.basis[:count]
        return total + self._gauss_newton(problem, points, STIFF)

    def to_cube(self, problem: Problem, coords: Floats) -> tuple[Floats, Floats]:
        """As for any `Coordinates`."""
        plain = self.plain
        points, log_jacobian = plain.to_cube(problem, coords)
        points[:, plain.knots] += self.shifts(problem, coords) @ plain.basis[: len(plain.knots)]
        return points, log_jacobian
