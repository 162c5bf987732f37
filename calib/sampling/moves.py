"""emcee moves that treat a whole ensemble in one pass.

emcee's own accept walkers in a Python loop, which costs as much as the solves.
"""

from typing import Any

import emcee
import numpy as np

from calib.problem.arrays import Floats
from calib.sampling.mixture import FREEDOM, Mixture


def random_state(random: np.random.Generator) -> np.random.RandomState:
    """Random numbers of the kind that emcee's moves take."""
    return np.random.RandomState(int(random.integers(2**32)))


def accept(
    model: Any, state: Any, walkers: np.ndarray, proposed: Floats, log_hastings: Floats | float
) -> np.ndarray:
    """The Metropolis-Hastings step for `walkers`.

    `log_hastings` is the log of the proposal density back over that forth.
    """
    log_prob = model.log_prob_fn(proposed)
    log_ratio = log_prob - state.log_prob[walkers] + log_hastings
    accepted = np.log(model.random.rand(len(proposed))) < log_ratio
    state.coords[walkers[accepted]] = proposed[accepted]
    state.log_prob[walkers[accepted]] = log_prob[accepted]
    return accepted


class MixtureMove(emcee.moves.Move):
    """Move each walker by a kernel that leaves a fixed mixture invariant.

    A share `jumps` of the walkers draw from the mixture afresh, as in an independence sampler. The
    others pick a component by its share of the density where they stand, and take a preconditioned
    Crank-Nicolson step of random length within it (Cotter et al. 2013, with the Student-t as a
    scale mixture of Gaussians). Steps so follow the local direction of a curved ridge. Both kernels
    are reversible with respect to the mixture, so a move is accepted by the ratio of posterior to
    mixture.
    """

    def __init__(self, mixture: Mixture, jumps: float = 0.5) -> None:
        self.mixture, self.jumps = mixture, jumps

    def proposal(self, here: Floats, random: np.random.RandomState) -> tuple[Floats, ...]:
        """The proposed coords, the log Hastings ratio, and each step's length, which is 1 for a
        jump."""
        mixture = self.mixture
        count, size = here.shape
        log_density, shares, distances = mixture.evaluate(here)
        jumping = random.rand(count) < self.jumps
        shares[jumping] = mixture.weights
        chosen = (shares.cumsum(axis=1)[:, :-1] < random.rand(count, 1)).sum(axis=1)
        shape = (FREEDOM + np.where(jumping, 0, size)) / 2
        rate = (FREEDOM + np.where(jumping, 0, distances[np.arange(count), chosen])) / 2
        length = np.where(jumping, 1.0, 0.04 ** random.rand(count) ** 1.5)
        spread = length * np.sqrt(rate / random.standard_gamma(shape))
        noise = np.einsum("nij,nj->ni", mixture.factors[chosen], random.randn(count, size))
        means = mixture.means[chosen]
        there = means + np.sqrt(1 - length**2)[:, None] * (here - means) + spread[:, None] * noise
        return there, log_density - mixture.evaluate(there)[0], length[:, None]

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        there, log_hastings, _ = self.proposal(state.coords, model.random)
        return state, accept(model, state, np.arange(len(there)), there, log_hastings)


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
