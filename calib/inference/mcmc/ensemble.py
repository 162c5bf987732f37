"""One ensemble of walkers, advanced by emcee."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import emcee
import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.mixture import Mixture
from calib.inference.mcmc.moves import DifferenceMove, MixtureMove, ScalingMove

DIFFERENCE_SHARE = 0.1
#: The more quantities there are, the less a mixture can imitate and the more the data leave free.
#: With few, scaling gains little, and its far proposals are slow to solve.
SCALING_SHARES = {9: 0.03, 19: 0.4}


class Target(NamedTuple):
    """What walkers move on."""

    log_density: Callable[[Floats], Floats]  #: of normal scores, (batch, d)
    ranges: Floats  #: for `ScalingMove`


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The walkers' places, and what they have kept of the current round."""

    points: Floats  #: (walkers, d)
    draws: Floats  #: (kept, walkers, d)

    @classmethod
    def at(cls, points: Floats) -> "Ensemble":
        """An ensemble at the start of a round."""
        return cls(points, np.empty((0, *points.shape)))

    def thinned(self) -> "Ensemble":
        """With every other draw."""
        return Ensemble(self.points, self.draws[1::2])

    def advanced(
        self,
        target: Target,
        mixture: Mixture | None,
        keep: int,
        thin: int,
        random: np.random.Generator,
    ) -> "Ensemble":
        """After `keep` more draws, `thin` steps apart."""
        density, ranges = target
        scaling = np.interp(len(ranges), list(SCALING_SHARES), list(SCALING_SHARES.values()))
        moves: list = [(DifferenceMove(), DIFFERENCE_SHARE), (ScalingMove(ranges), scaling)]
        if mixture is not None:
            moves.append((MixtureMove(mixture), 1 - DIFFERENCE_SHARE - scaling))
        sampler = emcee.EnsembleSampler(*self.points.shape, density, moves=moves, vectorize=True)
        # emcee ignores a plain seed without a word.
        stream = np.random.RandomState(int(random.integers(2**32))).get_state()
        state = emcee.State(self.points, density(self.points), random_state=stream, copy=True)
        with np.errstate(invalid="ignore"):  # a walker at -inf meets a proposal at -inf
            state = sampler.run_mcmc(state, keep, thin_by=thin, skip_initial_state_check=True)
        return Ensemble(
            state.coords,
            np.concatenate([self.draws, sampler.get_chain()]),
        )
