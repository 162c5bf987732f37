"""A problem as its walkers see it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.expansion import axes_of
from calib.inference.mcmc.frame import Axes, Frame, Scores
from calib.inference.mcmc.proposals import Target
from calib.inference.mcmc.surrogate import Examples
from calib.inference.problem.problem import Problem
from calib.models.roles import Role

#: The shapes that the data fix best feel most of the model's curvature.
STIFF_SHAPES = 4
#: A correction doubles the solves. It pays where it moves a shape by this many of its widths.
LARGE_CORRECTION = 3.0
CORRECTION_RTOL = 1e-3
#: The share of the shapes that it centres. The softest are left out, as they bend the others.
CORRECTED_SHARE = 2 / 3
#: Far from the mode one step falls short, so more follow until one is under this many widths.
SETTLED, MAX_CORRECTIONS = 1.0, 8
BATCH = 256


def corrected_shapes(frame: Frame) -> Axes:
    """The axes of the shapes that a correction centres, the stiffest first."""
    return frame.knots[: max(STIFF_SHAPES, round(CORRECTED_SHARE * len(frame.knots)))]


@dataclass(frozen=True, eq=False)
class Corrected:
    """A frame whose stiffer shapes are centred by solving the model, not by its expansion alone.

    The correction does not depend on those shapes, so it keeps volumes as they are.
    """

    frame: Frame
    problem: Problem

    @cached_property
    def _at_mode(self) -> Floats:
        return self.problem.standard_residuals(self.frame.centre[None])

    def corrections(self, places: Floats) -> Floats:
        """Gauss-Newton steps for those shapes, in their widths at the mode, (n, corrected)."""
        frame, centred, axes = self.frame, places.copy(), corrected_shapes(self.frame)
        centred[:, axes] = 0
        points = frame.points(centred)[0]
        points[:, frame.scales] = frame.centre[frame.scales]
        # The steps are taken under the mode's scales, and would undo what other scales call for.
        total = frame.given_scales(places)[0][:, : len(axes)]
        far = np.arange(len(places))
        for _ in range(MAX_CORRECTIONS):
            residuals = self.problem.standard_residuals(points[far].clip(0, 1)) - self._at_mode
            with np.errstate(invalid="ignore"):
                steps = -residuals @ frame.sensitivities[:, : len(axes)]
            steps[~np.isfinite(steps)] = 0
            total[far] += steps
            points[np.ix_(far, frame.knots)] += steps @ frame.basis[: len(axes)]
            far = far[np.abs(steps).max(axis=1) > SETTLED]
            if not len(far):
                break
        return total

    def points(self, places: Floats) -> tuple[Floats, Floats]:
        """As for a `Frame`."""
        points, log_jacobian = self.frame.points(places)
        steps = self.corrections(places)
        points[:, self.frame.knots] += steps @ self.frame.basis[: steps.shape[1]]
        return points, log_jacobian


def _corrected(problem: Problem, frame: Frame) -> Corrected:
    return Corrected(frame, replace(problem, rtol=CORRECTION_RTOL))


def needs_correction(problem: Problem, frame: Frame, places: Floats) -> bool:
    """Whether the model bends more at these places than the frame's expansion foresees."""
    return bool(_corrected(problem, frame).corrections(places).std(axis=0).max() > LARGE_CORRECTION)


def _examples(problem: Problem, scores: Floats) -> Examples:
    heights, residuals = [], []
    for points in np.array_split(ndtr(scores), len(scores) // BATCH + 1):
        rows = problem.rows(points)
        known = problem.curves.predict(rows, problem.rtol)
        heights.append(problem.log_likelihood(rows, known) + problem.log_prior(points, rows))
        residuals.append(problem.standard_residuals(points, known)[:, : problem.size])
    return Examples(scores, np.concatenate(heights), np.vstack(residuals))


def target_of(problem: Problem, frame: Frame | Scores) -> Target:
    """The posterior's density in a frame's coordinates."""
    coefficients = axes_of(problem, problem.names_of(Role.KNOT, Role.SEASON, Role.WEEKDAY))
    ranges, gaussian = problem.space.log_ranges.copy(), coefficients[:0]
    ranges[coefficients] = 0
    to_cube = frame.points
    if isinstance(frame, Frame):
        gaussian = np.setdiff1d(coefficients, frame.knots[:STIFF_SHAPES])
        if frame.corrected:
            to_cube = _corrected(problem, frame).points

    def log_density(places: Floats) -> Floats:
        points, log_jacobian = to_cube(places)
        return problem.log_posterior(points) + log_jacobian

    examples = partial(_examples, problem) if isinstance(frame, Scores) and ranges.any() else None
    return Target(log_density, ranges, lambda places: to_cube(places)[0], gaussian, examples)
