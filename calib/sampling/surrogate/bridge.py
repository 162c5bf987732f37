"""Cross from the true ridge to the surrogate's before a delayed move, and back after it.

Where a ridge is very thin, a network misplaces it by several widths, and draws it several times too
thick. Delayed moves would then never be accepted there, and a walker would stay for good.
"""

from collections.abc import Callable
from typing import Any

import emcee
import numpy as np
from scipy.special import ndtr

from calib.problem.arrays import Floats
from calib.problem.problem import Problem
from calib.sampling.moves import accept
from calib.sampling.surrogate.density import Surrogate, examples_at
from calib.sampling.surrogate.moves import DelayedMove
from calib.sampling.target import log_normal_density, scores_of, within_cube

#: Where the ridge is wider than this share of the cube, a crossing is hardly made.
WIDEST = 0.03
#: Newton's steps to the crest: on the surrogate, and on the true ridge, where each costs solves.
NEWTON_STEPS, TRUE_STEPS = 3, 2
#: The true ridge's slope is taken over this share of its usual width.
NUDGE = 0.2

#: For points of the cube: the offset and the stretch that lead from the true ridge to the other.
Crossing = Callable[[Floats], tuple[Floats, Floats]]


def _curvature(slopes: Floats, across: Floats) -> Floats:
    """Of the log density along `across`, (n,), from the combinations' slopes, (n, k)."""
    return np.square(slopes).sum(axis=1) + across @ across / WIDEST**2


def _slopes(surrogate: Surrogate, across: Floats, points: Floats) -> Floats:
    width = np.linalg.norm(across)
    return width * surrogate.slopes(points, across[:, None] / width)[..., 0]


def to_ridge(surrogate: Surrogate, across: Floats, points: Floats) -> Floats:
    """How many times `across` leads from each point to the crest of the surrogate's ridge."""
    total = np.zeros(len(points))
    for _ in range(NEWTON_STEPS):
        here = points + total[:, None] * across
        slopes = _slopes(surrogate, across, here)
        total -= (surrogate.outputs(here)[:, :-1] * slopes).sum(axis=1) / _curvature(slopes, across)
    return total


def crossing(
    problem: Problem, surrogate: Surrogate, across: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """What lies t times `across` from each point, on the true ridge, lies offset + stretch·t times
    from it on the surrogate's."""
    crest = np.zeros(len(points))
    for _ in range(TRUE_STEPS):
        pairs = points + (crest[:, None] + np.array([0, NUDGE])[:, None, None]) * across
        solved = surrogate.true_outputs(examples_at(problem, scores_of(np.vstack(pairs))))
        here, beside = np.split(np.nan_to_num(solved[:, :-1], posinf=0, neginf=0), 2)
        slopes = (beside - here) / NUDGE
        crest -= (here * slopes).sum(axis=1) / (curvature := _curvature(slopes, across))
    stretch = np.sqrt(curvature / _curvature(_slopes(surrogate, across, points), across))
    return to_ridge(surrogate, across, points) - stretch * crest, stretch


class BridgedMove(emcee.moves.Move):
    """Cross along the vector `across`, make the delayed move, and cross back.

    A crossing is measured at an *anchor*: of a row of marks on the walker's line, `across` apart
    and placed at random, the one nearest the ridge. It must end at a point with the same anchor. It
    is then linear and can be undone, so the move is exact however poor the two functions are. They
    take points of the cube, but coords are normal scores.
    """

    def __init__(
        self,
        delayed: DelayedMove,
        across: Floats,
        to_ridge: Callable[[Floats], Floats],
        crossing: Crossing,
    ) -> None:
        self.delayed, self.across = delayed, across
        self.to_ridge, self.crossing = to_ridge, crossing

    def _crossed(
        self, coords: Floats, back: bool, random: np.random.RandomState
    ) -> tuple[Floats, Floats]:
        """The new coords, and the log Hastings ratio."""
        points, across = ndtr(coords), self.across
        places = points @ across / (across @ across) + random.rand(len(points))
        anchors = np.round(places + self.to_ridge(points))
        here = places - anchors
        offset, stretch = self.crossing(points - here[:, None] * across)
        if back:
            offset, stretch = -offset / stretch, 1 / stretch
        shifts = offset + (stretch - 1) * here
        there = points + shifts[:, None] * across
        possible = np.round(places + shifts + self.to_ridge(there)) == anchors
        possible &= within_cube(there)
        there = np.where(possible[:, None], scores_of(there), coords)
        volumes = np.log(stretch) + log_normal_density(coords) - log_normal_density(there)
        return there, np.where(possible, volumes, -np.inf)

    @np.errstate(all="ignore")
    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        start, onto = self._crossed(state.coords, False, model.random)
        end, along = self.delayed.proposal(start, model.random)
        there, back = self._crossed(end, True, model.random)
        return state, accept(model, state, np.arange(len(there)), there, onto + along + back)
