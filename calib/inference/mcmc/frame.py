"""The coordinates in which walkers move. A walker's *place* stands for a point of the unit cube.

Knots are hard to sample as they stand. The data fix some sums of them very tightly, along ridges
that bend, and the roughness decides how far the rest may stray, which makes a funnel. A `Frame`
takes out all three effects, as far as an expansion of the model around a mode predicts them. It is
a change of variables with a known Jacobian, so the density is exact. But walkers seldom reach a
region where the expansion is poor, which is why `coordinates.Corrected` exists.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from calib.inference.arrays import Floats

Axes = NDArray[np.intp]
#: A quantity with this spread in the unit cube ranges far beyond what an expansion foresees.
LOOSE = 0.15


def scores_of(points: Floats) -> Floats:
    """The normal scores of coordinates in the unit cube."""
    return ndtri(np.clip(points, 1e-12, 1 - 1e-12))


def _looked_up(table: Floats, shares: Floats) -> Floats:
    """Rows interpolated at these shares of the way from a table's first row to its last."""
    at = np.clip(shares, 0, 1) * (len(table) - 1)
    below = np.minimum(at.astype(int), len(table) - 2)
    return table[below] + (at - below)[:, None] * (table[below + 1] - table[below])


class Scores:
    """The coordinates of a problem without knots.

    In normal scores a flat prior is Gaussian and a pile at a bound is a smooth hill, both of which
    the proposals imitate well.
    """

    def points(self, places: Floats) -> tuple[Floats, Floats]:
        """The points in the unit cube, (n, d), and the log of the Jacobian up to a constant."""
        return ndtr(places), -0.5 * np.square(places).sum(axis=1)

    def places(self, points: Floats) -> Floats:
        """The inverse of `points`."""
        return scores_of(points)


@dataclass(frozen=True, eq=False)
class Frame:
    """A walker's place has a normal score for each quantity but the k knots.

    In the knots' stead it has k standardised *shapes*: combinations of knots that are independent
    at the mode, from the one that the data fix best to the one that they fix least. The m *others*
    are the quantities that are neither knots nor scales.
    """

    knots: Axes
    scales: Axes
    others: Axes
    centre: Floats  #: (d,), the mode in the unit cube
    spreads: Floats  #: (m,), the unit in which each other quantity's offset is measured
    basis: Floats  #: (k + m, k), how the knots follow each shape and each other quantity
    nodes: Floats  #: (scales, nodes), evenly spaced normal scores
    tables: Floats  #: (scales, nodes, 2k), the shapes' means and log widths at those scores
    bends: Floats  #: (pairs, k), how far each product of two offsets moves each shape
    steps: Axes  #: (steps, 2), the axes of the size and the date of each step whose date is free
    #: (steps, dates, k), how the shapes follow the size of a step at each of evenly spaced dates
    step_tables: Floats
    no_steps: Floats  #: (steps,), the coordinate of a size that changes nothing
    sensitivities: Floats  #: (standard residuals, k), their slopes along each shape
    corrected: bool = False  #: whether a solve corrects the expansion for each place

    @property
    def is_loose(self) -> bool:
        """Whether the data hardly fix one of the other quantities."""
        return bool(self.spreads.max(initial=0) >= LOOSE)

    @cached_property
    def _pairs(self) -> tuple[Axes, ...]:
        return np.triu_indices(len(self.basis))

    def _given_scales(self, scores: Floats) -> tuple[Floats, Floats]:
        """The shapes' means and log widths, each (n, k)."""
        total = np.zeros((len(scores), 2 * len(self.knots)))
        for axis, nodes, table in zip(self.scales, self.nodes, self.tables, strict=True):
            total += _looked_up(table, (scores[:, axis] - nodes[0]) / (nodes[-1] - nodes[0]))
        return total[:, : len(self.knots)], total[:, len(self.knots) :]

    def _given_steps(self, points: Floats) -> Floats:
        """How far the shapes move to make up for steps unlike the mode's, (n, k)."""
        points = np.vstack([self.centre, points])
        total = np.zeros((len(points), len(self.knots)))
        for (size, date), table, none in zip(
            self.steps, self.step_tables, self.no_steps, strict=True
        ):
            total += (points[:, size, None] - none) * _looked_up(table, points[:, date])
        return total[1:] - total[0]

    def _bend(self, offsets: Floats) -> Floats:
        first, second = self._pairs
        return (offsets[:, first] * offsets[:, second]) @ self.bends

    def points(self, places: Floats) -> tuple[Floats, Floats]:
        """The points in the unit cube, (n, d), and the log of the Jacobian up to a constant."""
        points = ndtr(places)
        means, log_widths = self._given_scales(places)
        shapes = means + np.exp(log_widths) * places[:, self.knots] + self._given_steps(points)
        others = (points - self.centre)[:, self.others] / self.spreads
        offsets = np.hstack([shapes, others])
        # A shape is bent only by those after it, which keeps volumes as they are.
        offsets[:, : len(self.knots)] += self._bend(offsets)
        points[:, self.knots] = self.centre[self.knots] + offsets @ self.basis
        scores = np.delete(places, self.knots, axis=1)
        return points, log_widths.sum(axis=1) - 0.5 * np.square(scores).sum(axis=1)

    def places(self, points: Floats) -> Floats:
        """The inverse of `points`."""
        count, places = len(self.knots), scores_of(points)
        others = (points - self.centre)[:, self.others] / self.spreads
        rest = (points - self.centre)[:, self.knots] - others @ self.basis[count:]
        offsets = np.hstack([np.linalg.solve(self.basis[:count].T, rest.T).T, others])
        for k in reversed(range(count)):
            square = np.zeros((len(self.basis), len(self.basis)))
            square[self._pairs] = self.bends[:, k]
            offsets[:, k] -= ((offsets @ square) * offsets).sum(axis=1)
        means, log_widths = self._given_scales(places)
        places[:, self.knots] = (offsets[:, :count] - means - self._given_steps(points)) / np.exp(
            log_widths
        )
        return places
