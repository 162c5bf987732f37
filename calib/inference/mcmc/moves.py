"""emcee moves that treat a whole ensemble in one pass, with no Python loop over walkers."""

from collections.abc import Callable, Sequence
from typing import Any

import emcee
import numpy as np
from emcee.model import Model
from scipy.special import ndtr, ndtri

from calib.inference.arrays import Floats
from calib.inference.mcmc.background import Background
from calib.inference.mcmc.mixture import FREEDOM, Mixture


def accept(model: Any, state: Any, walkers: np.ndarray, points: Floats, bias: Any) -> np.ndarray:
    """The Metropolis-Hastings step for `walkers`; `bias` is the log ratio of proposal densities."""
    log_prob = model.log_prob_fn(points)
    taken = np.log(model.random.rand(len(points))) < log_prob - state.log_prob[walkers] + bias
    state.coords[walkers[taken]] = points[taken]
    state.log_prob[walkers[taken]] = log_prob[taken]
    return taken


class MixtureMove(emcee.moves.Move):
    """Move each walker by a kernel that leaves a fixed mixture invariant.

    A share `jumps` of the walkers draw from the mixture afresh. The others pick a component by
    its share of the density where they stand, and take a Crank-Nicolson step of random length
    within it (Cotter et al. 2013, with the Student-t as a scale mixture of Gaussians). Steps so
    follow the local direction of a curved ridge. Both kernels are reversible with respect to the
    mixture, so a move is accepted by the ratio of posterior to mixture.

    With a `background`, the mixture moves the core alone. The rest takes a Crank-Nicolson step in
    the background's Gaussian at the same time.
    """

    def __init__(
        self, mixture: Mixture, jumps: float = 0.5, background: Background | None = None
    ) -> None:
        self.mixture, self.jumps, self.background = mixture, jumps, background

    def step(self, here: Floats, random: np.random.RandomState) -> tuple[Floats, ...]:
        """The proposals, the log ratio of the mixture's density here to there, and the lengths."""
        mixture = self.mixture
        count, size = here.shape
        walkers = np.arange(count)
        density, shares, distances = mixture.evaluate(here)
        jumping = random.rand(count) < self.jumps
        shares[jumping] = mixture.weights
        chosen = (shares.cumsum(axis=1)[:, :-1] < random.rand(count, 1)).sum(axis=1)
        shape = np.where(jumping, FREEDOM, FREEDOM + size) / 2
        rate = np.where(jumping, FREEDOM, FREEDOM + distances[walkers, chosen]) / 2
        length = np.where(jumping, 1.0, 0.04 ** random.rand(count) ** 1.5)
        spread = length * np.sqrt(rate / random.standard_gamma(shape))
        noise = np.einsum("nij,nj->ni", mixture.factors[chosen], random.randn(count, size))
        means = mixture.means[chosen]
        there = means + np.sqrt(1 - length**2)[:, None] * (here - means) + spread[:, None] * noise
        return there, density - mixture.evaluate(there)[0], length[:, None]

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        random, count = model.random, len(state.coords)
        if self.background is None:
            there, bias, _ = self.step(state.coords, random)
        else:
            core, white = self.background.split(state.coords)
            core, bias, length = self.step(core, random)
            length *= np.minimum(1, 2 * random.rand(count, 1))
            moved = np.sqrt(1 - length**2) * white + length * random.randn(*white.shape)
            there = self.background.joined(core, moved)
            bias += 0.5 * (np.square(moved) - np.square(white)).sum(axis=1)
        return state, accept(model, state, np.arange(count), there, bias)


class DifferenceMove(emcee.moves.Move):
    """Differential evolution (ter Braak 2006), as in emcee's DEMove but with lengths that range
    over two decades, so that it needs no tuning and works before anything has been learnt."""

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        random, (count, size) = model.random, state.coords.shape
        accepted = np.zeros(count, dtype=bool)
        halves = np.array_split(random.permutation(count), 2)
        for moving, others in (halves, halves[::-1]):
            first = random.randint(len(others), size=len(moving))
            second = (first + random.randint(1, len(others), size=len(moving))) % len(others)
            length = 2.38 / np.sqrt(2 * size) * 0.01 ** random.rand(len(moving), 1) ** 3
            difference = state.coords[others[first]] - state.coords[others[second]]
            there = state.coords[moving] + length * difference
            accepted[moving] = accept(model, state, moving, there, 0.0)
        return state, accepted


class ScalingMove(emcee.moves.Move):
    """Multiply or divide one, two or three quantities by one random factor.

    Data often see only a product or a ratio of rates, and not at all a rate that others swamp.
    This move follows such ridges exactly, however thin they are and with nothing to learn. Walkers
    are normal scores of the unit cube, in which a quantity's logarithm spans `ranges`. An axis
    whose range is 0 is left alone.
    """

    def __init__(self, ranges: Floats) -> None:
        self.axes = np.flatnonzero(ranges)
        self.ranges = ranges[self.axes]

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        random, here = model.random, state.coords[:, self.axes]
        count, size = here.shape
        ranks = random.rand(count, size).argsort(axis=1)
        chosen = ranks < 1 + random.randint(5, size=(count, 1)) // 2
        reach = np.where(chosen, self.ranges, np.inf).min(axis=1, keepdims=True)
        length = 0.5 * reach * 0.1 ** random.rand(count, 1) * random.randn(count, 1)
        signs = np.sign(random.rand(count, size) - 0.5)
        shifted = ndtr(here) + signs * length / self.ranges
        there = np.where(chosen, ndtri(shifted), here)
        inside = np.isfinite(there).all(axis=1)
        bias = 0.5 * (np.square(there) - np.square(here)).sum(axis=1)
        accepted = np.zeros(count, dtype=bool)
        places = state.coords.copy()
        places[:, self.axes] = there
        accepted[inside] = accept(
            model, state, np.flatnonzero(inside), places[inside], bias[inside]
        )
        return state, accepted


class DelayedMove(emcee.moves.Move):
    """Make many moves on a quick imitation of the density, and put only their end to the true one
    (Liu 2001, section 9.4.3; Christen and Fox 2005).

    The `moves` are made in their order and then back again, which keeps the whole reversible. Each
    must move the walkers independently of each other.
    """

    def __init__(self, imitation: Callable[[Floats], Floats], moves: Sequence[Any]) -> None:
        self.imitation, self.moves = imitation, [*moves, *moves[-2::-1]]

    def ends(self, here: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        """The proposals, and the log ratio of the imitation here to that there."""
        model, before = Model(self.imitation, None, None, random), self.imitation(here)
        state = emcee.State(here, before, copy=True)
        with np.errstate(all="ignore"):
            for move in self.moves:
                move.propose(model, state)
        return state.coords, before - state.log_prob

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        there, bias = self.ends(state.coords, model.random)
        return state, accept(model, state, np.arange(len(there)), there, bias)
