"""One ensemble of walkers, advanced by emcee."""

from dataclasses import dataclass

import emcee
import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.proposals import Proposals, Target, legacy_stream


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
        proposals: Proposals,
        keep: int,
        thin: int,
        random: np.random.Generator,
    ) -> "Ensemble":
        """After `keep` more draws, `thin` steps apart."""
        density, moves = target.log_density, proposals.moves(target)
        sampler = emcee.EnsembleSampler(*self.places.shape, density, moves=moves, vectorize=True)
        # emcee ignores a plain seed without a word.
        stream = legacy_stream(random).get_state()
        state = emcee.State(self.places, density(self.places), random_state=stream, copy=True)
        with np.errstate(invalid="ignore"):  # a walker at -inf meets a proposal at -inf
            state = sampler.run_mcmc(state, keep, thin_by=thin, skip_initial_state_check=True)
        draws = sampler.get_chain()
        return Ensemble(
            state.coords,
            np.concatenate([self.draws, draws]),
            np.concatenate([self.points, [target.to_cube(each) for each in draws]]),
        )
