"""One ensemble of walkers, which learns its proposals from its own past and from no other's."""

from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.mixture import Mixture, learn_mixture
from calib.inference.mcmc.moves import DifferenceMove, MixtureMove

LogDensity = Callable[[Floats], Floats]

MOST_COMPONENTS = 40
DIFFERENCE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The walkers' places, and what they have kept of the current round."""

    points: Floats  #: (walkers, d)
    draws: Floats  #: (kept, walkers, d)
    log_density: Floats  #: (kept, walkers)
    mixture: Mixture | None = None

    @classmethod
    def at(cls, points: Floats, mixture: Mixture | None = None) -> "Ensemble":
        """An ensemble at the start of a round."""
        return cls(points, np.empty((0, *points.shape)), np.empty((0, len(points))), mixture)

    def relearnt(self, steps: int, random: np.random.Generator) -> "Ensemble":
        """The start of the next round, with a mixture learnt from this one of `steps` steps.

        The mixture's detail grows with the round's length, which keeps learning a small share of
        the work and its components well determined.
        """
        walkers, size = self.points.shape
        draws = self.draws[len(self.draws) // 5 :].reshape(-1, size)
        components = int(np.clip(np.sqrt(steps * walkers) / 20, 2, MOST_COMPONENTS))
        draws = random.permutation(draws)[: components * (100 + 30 * size)]
        components = max(min(components, len(draws) // (20 * size)), 1)
        return Ensemble.at(
            self.points, learn_mixture(draws, components, int(random.integers(2**31)))
        )

    def advanced(
        self, density: LogDensity, keep: int, thin: int, random: np.random.Generator
    ) -> "Ensemble":
        """After `keep` more draws, `thin` steps apart."""
        moves: list = [(DifferenceMove(), DIFFERENCE_SHARE)]
        if self.mixture is not None:
            moves.append((MixtureMove(self.mixture), 1 - DIFFERENCE_SHARE))
        sampler = emcee.EnsembleSampler(*self.points.shape, density, moves=moves, vectorize=True)
        # emcee ignores a plain seed without a word.
        stream = np.random.RandomState(int(random.integers(2**32))).get_state()
        state = emcee.State(self.points, density(self.points), random_state=stream, copy=True)
        with np.errstate(invalid="ignore"):  # a walker at -inf meets a proposal at -inf
            state = sampler.run_mcmc(state, keep, thin_by=thin, skip_initial_state_check=True)
        return Ensemble(
            state.coords,
            np.concatenate([self.draws, sampler.get_chain()]),
            np.concatenate([self.log_density, sampler.get_log_prob()]),
            self.mixture,
        )
