"""One ensemble of walkers, advanced by emcee."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import emcee
import numpy as np
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.background import Background
from calib.inference.mcmc.frame import Axes
from calib.inference.mcmc.mixture import Mixture
from calib.inference.mcmc.moves import DifferenceMove, MixtureMove, ScalingMove

#: The more quantities there are, the less a mixture can imitate and the more the data leave free.
#: With few, scaling gains little, and its far proposals are slow to solve.
SCALING_SHARES = {9: 0.03, 19: 0.4}
#: The share of steps by differential evolution, and of the mixture's moves that are jumps. Beside
#: a `Background` the mixture imitates the posterior well, and jumps are by far the best move.
USUAL_SHARES, SHARES_WITH_BACKGROUND = (0.1, 0.5), (0.03, 0.75)


class Target(NamedTuple):
    """What walkers move on."""

    log_density: Callable[[Floats], Floats]  #: of places, (batch, d)
    ranges: Floats  #: for `ScalingMove`
    to_cube: Callable[[Floats], Floats] = ndtr  #: from places to points, (batch, d)
    gaussian: Axes = np.arange(0)  #: the axes that are left to a `Background`


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The walkers' places, and what they have kept of the current round."""

    places: Floats  #: (walkers, d)
    draws: Floats  #: (kept, walkers, d), as places
    points: Floats  #: the same draws in the unit cube

    @classmethod
    def at(cls, places: Floats) -> "Ensemble":
        """An ensemble at the start of a round."""
        return cls(places, np.empty((0, *places.shape)), np.empty((0, *places.shape)))

    def thinned(self) -> "Ensemble":
        """With every other draw."""
        return Ensemble(self.places, self.draws[1::2], self.points[1::2])

    def advanced(
        self,
        target: Target,
        mixture: Mixture | None,
        background: Background | None,
        keep: int,
        thin: int,
        random: np.random.Generator,
    ) -> "Ensemble":
        """After `keep` more draws, `thin` steps apart."""
        density, ranges, to_cube, _ = target
        difference, jumps = SHARES_WITH_BACKGROUND if background else USUAL_SHARES
        scalable = np.count_nonzero(ranges)
        scaling = np.interp(scalable, list(SCALING_SHARES), list(SCALING_SHARES.values()))
        moves: list = [(DifferenceMove(), difference)]
        if scalable:
            moves.append((ScalingMove(ranges), scaling))
        if mixture is not None:
            moves.append((MixtureMove(mixture, jumps, background), 1 - difference - scaling))
        sampler = emcee.EnsembleSampler(*self.places.shape, density, moves=moves, vectorize=True)
        # emcee ignores a plain seed without a word.
        stream = np.random.RandomState(int(random.integers(2**32))).get_state()
        state = emcee.State(self.places, density(self.places), random_state=stream, copy=True)
        with np.errstate(invalid="ignore"):  # a walker at -inf meets a proposal at -inf
            state = sampler.run_mcmc(state, keep, thin_by=thin, skip_initial_state_check=True)
        draws = sampler.get_chain()
        return Ensemble(
            state.coords,
            np.concatenate([self.draws, draws]),
            np.concatenate([self.points, [to_cube(each) for each in draws]]),
        )
