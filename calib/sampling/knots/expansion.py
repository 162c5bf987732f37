"""A problem with knots, expanded around a mode: its coordinates, and a guess at its posterior."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtr, softmax

from calib.fitting.linearisation import Linearisation, LinearModel
from calib.problem.arrays import Floats
from calib.problem.problem import Problem
from calib.sampling.knots.coordinates import KnotCoordinates
from calib.sampling.target import reflected, scores_of

#: The effect of each scale is tabulated at this many normal scores, within this reach of 0.
NODES, REACH = 17, 4.0
#: A node counts as part of the posterior if its log density is within this of the highest.
DEPTH = 10.0
#: The effect of a step change is tabulated at this many dates, for this change of its size.
DATES, SIZE_DELTA = 200, 1e-5
#: The inverse of a flat prior's variance on the unit interval.
FLAT_PRECISION = 12.0


class Expansion:
    """The linear model in the knots' principal components, with a few quadratic terms."""

    def __init__(self, problem: Problem, values: Mapping[str, float]) -> None:
        self.problem, self.linear = problem, Linearisation(problem, values)
        self.centre, self.scales = self.linear.point, self.linear.scales
        self.knots = problem.knots
        self._is_knot = is_knot = np.isin(self.linear.axes, self.knots)
        self.others = self.linear.axes[~is_knot]
        model = self.linear.model()
        # The last residuals are the priors', which no knot moves.
        self._residuals = model.residuals[: -len(is_knot)]
        self._jacobian = model.jacobian[: -len(is_knot)]
        curvature = model.jacobian.T @ model.jacobian + np.diag(FLAT_PRECISION * ~is_knot)
        of_walk = self._jacobian[problem.size :, is_knot]
        #: (knots, knots), a component in each column
        self.components = eigh(of_walk.T @ of_walk, curvature[np.ix_(is_knot, is_knot)])[1]
        self._along = self._jacobian[:, is_knot] @ self.components
        #: of the others, with the knots free to follow them
        self.covariance = np.linalg.inv(curvature)[np.ix_(~is_knot, ~is_knot)]
        self.spreads = np.sqrt(self.covariance.diagonal())
        names = problem.space.names
        steps = [pair for factor in problem.factors for pair in factor.step_names]
        pairs = [[*map(names.index, pair)] for pair in steps if set(pair) <= set(names)]
        self.changes = np.array(pairs, dtype=int).reshape(-1, 2)
        # What a step change does at the mode's date says nothing of what it does at another.
        self._smooth = ~np.isin(self.others, self.changes)
        follow = -curvature[np.ix_(~is_knot, is_knot)] @ self.components @ self.components.T
        self.basis = np.vstack([self.components.T, follow * (self.spreads * self._smooth)[:, None]])
        tabulated = [self._tabulated(k) for k in range(len(self.scales))]
        self.nodes = np.array([each[0] for each in tabulated]).reshape(-1, NODES)
        self.tables = np.array([each[1] for each in tabulated])
        self.tables = self.tables.reshape(-1, NODES, 2 * len(self.knots))
        # The tables are summed, so all but the first hold differences from the mode.
        self.tables[1:] -= self._given(model)[0]
        self.log_densities = [each[2] for each in tabulated]

    def _given(self, model: LinearModel) -> tuple[Floats, float]:
        """The components' means and log widths under a model's scales; those scales' density."""
        along = model.jacobian[:, self._is_knot] @ self.components
        curvature = along.T @ along
        means = -np.linalg.solve(curvature, model.residuals @ along)
        return np.append(means, -0.5 * np.log(curvature.diagonal())), model.log_marginal()

    def _tabulated(self, scale: int) -> tuple[Floats, Floats, Floats]:
        """Nodes that span one scale's posterior, and `_given` at each."""
        low, high = -REACH, REACH
        for _ in range(4):
            nodes = np.linspace(low, high, NODES)
            scales = np.tile(self.centre[self.scales], (NODES, 1))
            scales[:, scale] = ndtr(nodes)
            given = map(self._given, self.linear.models(scales))
            table, log_densities = map(np.array, zip(*given, strict=True))
            log_densities -= 0.5 * nodes**2
            likely = np.flatnonzero(log_densities >= log_densities.max() - DEPTH)
            if len(likely) > NODES / 2:
                break
            low, high = nodes[max(likely[0] - 1, 0)], nodes[min(likely[-1] + 1, NODES - 1)]
        return nodes, table, log_densities

    def _quadratic(self) -> Floats:
        """The Gauss-Newton shift that makes up for each second derivative of the residuals."""
        count = len(self.knots)
        inwards = np.where(self.centre[self.others] < 0.5, 0.25, -0.25)
        deltas = np.append(np.full(count, 0.5), inwards)
        first, second = np.triu_indices(len(deltas))
        singles = np.diag(deltas)
        offsets = np.vstack([singles, singles[first] + singles[second]])
        points = np.tile(self.centre, (len(offsets), 1))
        points[:, self.knots] += offsets @ self.basis
        points[:, self.others] += offsets[:, count:] * self.spreads
        moved = (self.problem.standard_residuals(points) - self._residuals) @ self._along
        mixed = moved[len(deltas) :] - moved[first] - moved[second]
        terms = -mixed / (deltas[first] * deltas[second] * np.where(first == second, 2, 1))[:, None]
        smooth = np.append(np.ones(count, dtype=bool), self._smooth)
        used = (first[:, None] > np.arange(count)) & (smooth[first] & smooth[second])[:, None]
        return np.where(used & np.isfinite(terms), terms, 0.0)

    def _no_change(self, size: int) -> float:
        space = self.problem.space
        return float(space.point(dict.fromkeys(space.names, 1.0))[size])

    def _change_table(self, size: int, date: int) -> Floats:
        """For a step change at each date, the Gauss-Newton shift for a unit of its size."""
        slope = self._jacobian[:, np.searchsorted(self.linear.axes, size)]
        flat = self.centre.copy()
        flat[size] = self._no_change(size)
        flat[self.knots] -= self.components @ (slope @ self._along) * (flat - self.centre)[size]
        points = np.tile(flat, (2, DATES, 1))
        points[:, :, date] = np.linspace(0, 1, DATES)
        points[1, :, size] += SIZE_DELTA
        without, changed = map(self.problem.standard_residuals, points)
        return np.nan_to_num((without - changed) @ self._along / SIZE_DELTA, posinf=0, neginf=0)

    def coordinates(self) -> KnotCoordinates:
        """Those that suit the posterior around this mode."""
        return KnotCoordinates(
            knots=self.knots,
            scales=self.scales,
            others=self.others,
            centre=self.centre,
            spreads=self.spreads,
            basis=self.basis,
            nodes=self.nodes,
            tables=self.tables,
            quadratic=self._quadratic(),
            changes=self.changes,
            change_tables=np.array([self._change_table(*pair) for pair in self.changes]),
            no_changes=np.array([self._no_change(size) for size, _ in self.changes]),
            jacobian=self._along,
        )

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Draws in `coordinates`, (count, d), from the posterior of the linearised model."""
        coords = random.standard_normal((count, len(self.centre)))
        for axis, nodes, logs in zip(self.scales, self.nodes, self.log_densities, strict=True):
            within = (nodes[1] - nodes[0]) * random.uniform(-0.5, 0.5, count)
            coords[:, axis] = random.choice(nodes, count, p=softmax(logs)) + within
        offsets = coords[:, self.others] @ np.linalg.cholesky(self.covariance).T
        points = reflected(self.centre[self.others] + offsets)
        coords[:, self.others] = scores_of(np.clip(points, 1e-4, 1 - 1e-4))
        return coords
