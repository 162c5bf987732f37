"""Cross from the true ridge to the surrogate's before a delayed move, and back after it.

Where a ridge is very thin, a network misplaces it by several widths. Delayed moves would then never
be accepted there, and a walker that got there would stay for good.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import emcee
import numpy as np
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.surrogate.moves import DelayedMove
from calib.inference.mcmc.target import log_normal_density, scores_of

#: A crossing is random, so that its way back has a density. In widths of the ridge, it scatters by
#: this much, and by this share of its length.
LEAST_SCATTER, SCATTER = 0.1, 0.12
#: A direction in which the ridge is wider than this share of the cube is hardly used.
WIDEST = 0.03


class Survey(NamedTuple):
    """What a solve shows at some points of the cube."""

    log_posterior: Floats  #: (n,), the true one
    errors: Floats  #: (n, k), of the surrogate's combinations of residuals
    slopes: Floats  #: (n, k, directions), of those combinations


class _Crossing:
    """A Gaussian around the Gauss-Newton shift that makes up for `sign` times the errors."""

    def __init__(self, survey: Survey, sign: int) -> None:
        slopes, errors = survey.slopes, np.nan_to_num(survey.errors, posinf=0, neginf=0)
        root = np.linalg.cholesky(slopes.mT @ slopes + np.eye(slopes.shape[2]) / WIDEST**2)
        white = np.linalg.solve(root, slopes.mT @ errors[..., None])
        self.mean = sign * np.linalg.solve(root.mT, white)[..., 0]
        scatter = LEAST_SCATTER + SCATTER * np.linalg.norm(white, axis=1, keepdims=True)
        self.whitening = root.mT / scatter

    def draw(self, random: np.random.RandomState) -> Floats:
        return (
            self.mean + np.linalg.solve(self.whitening, random.randn(*self.mean.shape, 1))[..., 0]
        )

    def log_density(self, shifts: Floats) -> Floats:
        white = (self.whitening @ (shifts - self.mean)[..., None])[..., 0]
        return log_normal_density(white) + np.log(self.whitening.diagonal(0, 1, 2)).sum(axis=1)


class BridgedMove(emcee.moves.Move):
    """Shift along a few fixed `directions`, (d, m), make the delayed move, and shift again.

    The whole is one Metropolis-Hastings proposal, so it is exact however poor the shifts are.
    Coords are normal scores.
    """

    def __init__(
        self, delayed: DelayedMove, directions: Floats, survey: Callable[[Floats], Survey]
    ) -> None:
        self.delayed, self.directions, self.survey = delayed, directions, survey
        self._last: tuple[Floats, Survey] | None = None  # where this move left the walkers

    def _crossed(
        self, points: Floats, here: Survey, sign: int, random: np.random.RandomState
    ) -> tuple[Floats, Survey, Floats]:
        """The new points, what a solve shows there, and the log Hastings ratio."""
        forth = _Crossing(here, sign)
        shifts = forth.draw(random)
        there = points + shifts @ self.directions.T
        inside = (np.abs(there - 0.5) < 0.5 - 1e-12).all(axis=1)
        there[~inside] = points[~inside]
        found = self.survey(there)
        log_hastings = _Crossing(found, -sign).log_density(-shifts) - forth.log_density(shifts)
        return there, found, np.where(inside, log_hastings, -np.inf)

    @np.errstate(all="ignore")
    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        random, last = model.random, self._last
        known = last and np.array_equal(last[0], state.coords)
        here = last[1] if last and known else self.survey(ndtr(state.coords))
        start, _, onto = self._crossed(ndtr(state.coords), here, -1, random)
        start = scores_of(start)
        end, along = self.delayed.proposal(start, random)
        points, found, back = self._crossed(ndtr(end), self.survey(ndtr(end)), 1, random)
        there, log_posterior = scores_of(points), found.log_posterior
        # The shifts are made in the cube, and so their densities are the cube's.
        volumes = [log_normal_density(each) for each in (state.coords, start, end, there)]
        log_ratio = log_posterior - state.log_prob + volumes[0] - volumes[1] + volumes[2]
        accepted = np.log(random.rand(len(there))) < log_ratio + onto + along + back
        state.coords[accepted] = there[accepted]
        state.log_prob[accepted] = (log_posterior + volumes[3])[accepted]
        for old, new in zip(here, found, strict=True):
            old[accepted] = new[accepted]
        self._last = state.coords.copy(), here
        return state, accepted
