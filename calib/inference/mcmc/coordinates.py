"""A problem as its walkers see it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.expansion import axes_of
from calib.inference.mcmc.frame import Frame, Scores, scores_of
from calib.inference.mcmc.proposals import Target
from calib.inference.mcmc.surrogate import Examples
from calib.inference.problem.problem import Problem
from calib.models.roles import Role

#: The shapes that the data fix best feel most of the model's curvature.
STIFF_SHAPES = 4
#: A correction at least doubles the solves. It pays if it moves a shape by this many widths.
LARGE_CORRECTION = 3.0
CORRECTION_RTOL = 1e-3
#: Far from the mode one step falls short, so more follow until one is under this many widths.
SETTLED, MAX_CORRECTIONS = 1.0, 8
BATCH = 256


@dataclass(frozen=True, eq=False)
class Corrected:
    """A frame whose shapes are centred by solving the model, not by its expansion alone.

    If it has a loose quantity, every shape is centred given the other quantities. The stiff shapes
    are then centred given the soft ones too. Neither step depends on what it moves, so both keep
    volumes as they are.
    """

    frame: Frame
    problem: Problem

    @cached_property
    def _at_mode(self) -> Floats:
        return self.problem.standard_residuals(self.frame.centre[None])

    def _steps(self, points: Floats, count: int) -> Floats:
        """Gauss-Newton steps from these points for the first shapes, under the mode's scales."""
        frame, points = self.frame, points.copy()
        points[:, frame.scales] = frame.centre[frame.scales]
        total, far = np.zeros((len(points), len(frame.knots))), np.arange(len(points))
        for _ in range(MAX_CORRECTIONS):
            residuals = self.problem.standard_residuals(points[far].clip(0, 1)) - self._at_mode
            with np.errstate(invalid="ignore"):
                steps = -residuals @ frame.sensitivities[:, :count]
            steps[~np.isfinite(steps)] = 0
            total[far, :count] += steps
            points[np.ix_(far, frame.knots)] += steps @ frame.basis[:count]
            far = far[np.abs(steps).max(axis=1) > SETTLED]
            if not len(far):
                break
        return total

    def corrections(self, places: Floats) -> Floats:
        """How far each shape moves, in its widths at the mode, (n, k)."""
        frame, count = self.frame, len(self.frame.knots)
        total = np.zeros((len(places), count))
        if frame.is_loose:
            bare = places.copy()
            bare[:, frame.knots], bare[:, frame.scales] = 0, scores_of(frame.centre[frame.scales])
            total = self._steps(frame.points(bare)[0], count)
        centred = places.copy()
        centred[:, frame.knots[:STIFF_SHAPES]] = 0
        points = frame.points(centred)[0]
        points[:, frame.knots] += total @ frame.basis[:count]
        return total + self._steps(points, STIFF_SHAPES)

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
