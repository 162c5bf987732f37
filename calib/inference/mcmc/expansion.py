"""A problem with knots, expanded around a mode: its `Frame`, and a first guess at its posterior."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.frame import Axes, Frame, scores_of
from calib.inference.problem.curves import Prediction
from calib.inference.problem.problem import Problem
from calib.models.roles import Role

#: The effect of each scale is tabulated at this many normal scores, within this reach of 0.
NODES, REACH = 17, 4.0
#: A node counts as part of the posterior if its log density is within this of the highest.
DEPTH = 10.0
#: A flat prior on the unit interval has a standard deviation of 1 over this.
_FLAT = 12**0.5
#: The effect of a step is tabulated at this many dates.
DATES = 200
_STEP, _SIZE_STEP, _INSIDE = 1e-7, 1e-5, 1e-6


def axes_of(problem: Problem, names: list[str]) -> Axes:
    """Where those of these quantities that are free stand in a point."""
    return np.flatnonzero([name in names for name in problem.space.names])


class Expansion:
    """The residuals to first order in the knots and the others, under any scales."""

    def __init__(self, problem: Problem, values: Mapping[str, float]) -> None:
        self.problem = problem
        self.centre = np.clip(problem.space.point(dict(values)), _INSIDE, 1 - _INSIDE)
        self.knots = axes_of(problem, problem.names_of(Role.KNOT))
        self.scales = axes_of(problem, problem.scale_names)
        self.others = np.setdiff1d(np.arange(len(self.centre)), [*self.knots, *self.scales])
        varied, count = np.append(self.knots, self.others), len(self.knots)
        nudges = np.where(self.centre < 0.5, _STEP, -_STEP)
        self._nudges = nudges[varied]
        self._stencil = np.vstack([self.centre, (self.centre + np.diag(nudges))[varied]])
        self._known = problem.curves.predict(problem.rows(self._stencil), problem.rtol)
        self.residuals, self.slopes = self._linearised(self.centre[self.scales])
        curvature, walk = self.slopes.T @ self.slopes, self.slopes[problem.size :, :count]
        #: (knots, knots), a shape in each column
        self.shapes = eigh(walk.T @ walk, curvature[:count, :count])[1]
        self._along = self.slopes[:, :count] @ self.shapes
        #: of the others, with the knots free to follow them
        self.covariance = np.linalg.inv(curvature)[count:, count:]
        self.spreads = np.sqrt(self.covariance.diagonal())
        names = problem.space.names
        steps = [pair for factor in problem.factors for pair in factor.step_names]
        pairs = [[*map(names.index, pair)] for pair in steps if set(pair) <= set(names)]
        self.steps = np.array(pairs, dtype=int).reshape(-1, 2)
        # What a step does at the mode's date says nothing of what it does a few periods away.
        self._smooth = ~np.isin(self.others, self.steps)
        follow = -curvature[count:, :count] @ self.shapes @ self.shapes.T
        self.basis = np.vstack([self.shapes.T, follow * (self.spreads * self._smooth)[:, None]])
        tabulated = [self._tabulated(k) for k in range(len(self.scales))]
        self.nodes = np.array([each[0] for each in tabulated]).reshape(-1, NODES)
        self.tables = np.array([each[1] for each in tabulated]).reshape(-1, NODES, 2 * count)
        # The tables are summed, so all but the first hold changes from the mode.
        self.tables[1:] -= self._given(self.centre[self.scales])[0]
        self.heights = [each[2] for each in tabulated]

    def residuals_at(self, points: Floats, known: Prediction | None = None) -> Floats:
        """Those of the data and the walks, then of the others' priors and bounds."""
        priors = self.problem.space.prior_residuals(points)[:, self.others]
        bounds = _FLAT * (points - self.centre)[:, self.others]
        return np.hstack([self.problem.standard_residuals(points, known), priors, bounds])

    def _linearised(self, scales: Floats) -> tuple[Floats, Floats]:
        points = self._stencil.copy()
        points[:, self.scales] = scales
        residuals = self.residuals_at(points, self._known)
        slopes = (residuals[1:] - residuals[0]).T / self._nudges
        return residuals[0], np.where(np.isfinite(slopes), slopes, 0.0)

    def _given(self, scales: Floats) -> tuple[Floats, float]:
        """The shapes' means and log widths under these scales; the scales' log density."""
        residuals, slopes = self._linearised(scales)
        along = slopes[:, : len(self.knots)] @ self.shapes
        curvature = along.T @ along
        means = -np.linalg.solve(curvature, along.T @ residuals)
        point = self.centre[None].copy()
        point[:, self.scales] = scales
        rows, (curves, penalties) = self.problem.rows(point), self._known
        known = Prediction([curve[:1] for curve in curves], penalties[:1])
        height = self.problem.log_likelihood(rows, known) + self.problem.log_prior(point, rows)
        height += 0.5 * (means @ curvature @ means - np.linalg.slogdet(slopes.T @ slopes)[1])
        return np.append(means, -0.5 * np.log(curvature.diagonal())), float(height[0])

    def _tabulated(self, scale: int) -> tuple[Floats, Floats, Floats]:
        """Nodes that span one scale's posterior, and `_given` at each."""
        low, high = -REACH, REACH
        for _ in range(4):
            nodes = np.linspace(low, high, NODES)
            scales = np.tile(self.centre[self.scales], (NODES, 1))
            scales[:, scale] = ndtr(nodes)
            table, heights = map(np.array, zip(*map(self._given, scales), strict=True))
            heights -= 0.5 * nodes**2
            likely = np.flatnonzero(heights >= heights.max() - DEPTH)
            if len(likely) > NODES / 2:
                break
            low, high = nodes[max(likely[0] - 1, 0)], nodes[min(likely[-1] + 1, NODES - 1)]
        return nodes, table, heights

    def _bends(self) -> Floats:
        """The Gauss-Newton step that makes up for each second derivative of the residuals."""
        count = len(self.knots)
        inwards = np.where(self.centre[self.others] < 0.5, 0.25, -0.25)
        steps = np.append(np.full(count, 0.5), inwards)
        first, second = np.triu_indices(len(steps))
        singles = np.diag(steps)
        offsets = np.vstack([singles, singles[first] + singles[second]])
        points = np.tile(self.centre, (len(offsets), 1))
        points[:, self.knots] += offsets @ self.basis
        points[:, self.others] += offsets[:, count:] * self.spreads
        moved = (self.residuals_at(points) - self.residuals) @ self._along
        mixed = moved[len(steps) :] - moved[first] - moved[second]
        bends = -mixed / (steps[first] * steps[second] * np.where(first == second, 2, 1))[:, None]
        smooth = np.append(np.ones(count, dtype=bool), self._smooth)
        used = (first[:, None] > np.arange(count)) & (smooth[first] & smooth[second])[:, None]
        return np.where(used & np.isfinite(bends), bends, 0.0)

    def _no_step(self, size: int) -> float:
        space = self.problem.space
        return float(space.point(dict.fromkeys(space.names, 1.0))[size])

    def _step_table(self, size: int, date: int) -> Floats:
        """For a step at each date, the Gauss-Newton step that makes up for a unit of its size."""
        slope = self.slopes[:, len(self.knots) + np.searchsorted(self.others, size)]
        flat = self.centre.copy()
        flat[size] = self._no_step(size)
        flat[self.knots] -= self.shapes @ (slope @ self._along) * (flat - self.centre)[size]
        points = np.tile(flat, (2, DATES, 1))
        points[:, :, date] = np.linspace(0, 1, DATES)
        points[1, :, size] += _SIZE_STEP
        without, with_step = map(self.residuals_at, points)
        return np.nan_to_num((without - with_step) @ self._along / _SIZE_STEP, posinf=0, neginf=0)

    def frame(self) -> Frame:
        """Coordinates that suit the posterior around this mode."""
        axes = self.knots, self.scales, self.others
        shape = self.centre, self.spreads, self.basis
        tables = np.array([self._step_table(*pair) for pair in self.steps])
        steps = self.steps, tables, np.array([self._no_step(size) for size, _ in self.steps])
        sensitivities = self._along[: len(self._along) - 2 * len(self.others)]
        return Frame(*axes, *shape, self.nodes, self.tables, self._bends(), *steps, sensitivities)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Places in `frame`, (count, d), from the posterior of the linearised model."""
        places = random.standard_normal((count, len(self.centre)))
        for axis, nodes, heights in zip(self.scales, self.nodes, self.heights, strict=True):
            weights = np.exp(heights - heights.max())
            within = (nodes[1] - nodes[0]) * random.uniform(-0.5, 0.5, count)
            places[:, axis] = random.choice(nodes, count, p=weights / weights.sum()) + within
        offsets = places[:, self.others] @ np.linalg.cholesky(self.covariance).T
        reflected = 1 - np.abs(1 - np.abs(self.centre[self.others] + offsets))
        places[:, self.others] = scores_of(np.clip(reflected, 1e-4, 1 - 1e-4))
        return places
