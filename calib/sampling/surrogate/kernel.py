"""A kernel that is the plain one until mixing proves slow, and then trains a surrogate."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from calib.problem.arrays import Floats
from calib.sampling.kernel import MixtureKernel, Moves
from calib.sampling.moves import MixtureMove
from calib.sampling.surrogate.bridge import BridgedMove, crossing, to_ridge
from calib.sampling.surrogate.moves import DelayedMove, ScalingMove
from calib.sampling.surrogate.training import annealed_surrogate
from calib.sampling.surrogate.tuning import Tuned
from calib.sampling.target import Target

#: Delayed moves for each plain one. The plain ones reach what the surrogate has not seen.
DELAYED_WEIGHT = 5.0
#: The share of delayed moves that take a bridge, if there is one. In a few places it leads astray.
BRIDGED_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class SurrogateKernel:
    """For normal scores. A surrogate takes seconds to train, so most runs never have one."""

    plain: MixtureKernel
    tuned: Tuned | None = None

    @property
    def name(self) -> str:
        """That of the plain kernel, until there is a surrogate."""
        return "surrogate" if self.tuned else self.plain.name

    def moves(self, target: Target) -> Moves:
        """The plain moves, and the delayed one if there is a surrogate."""
        if self.tuned is None or self.plain.mixture is None or target.problem is None:
            return self.plain.moves(target)
        jump = MixtureMove(self.plain.mixture, jumps=1.0)
        scaling = ScalingMove(target.problem.space.log_ranges)
        surrogate, across = self.tuned.surrogate, self.tuned.across
        delayed = DelayedMove(surrogate.log_density, [jump, scaling, self.tuned.move])
        moves = self.plain.moves(target)
        if across is None:
            return [*moves, (delayed, DELAYED_WEIGHT)]
        cross = partial(crossing, target.problem, surrogate, across)
        bridged = BridgedMove(delayed, across, partial(to_ridge, surrogate, across), cross)
        weight = BRIDGED_SHARE * DELAYED_WEIGHT
        return [*moves, (delayed, DELAYED_WEIGHT - weight), (bridged, weight)]

    def adapted(
        self, target: Target, draws: Floats, slow: bool, random: np.random.Generator
    ) -> "SurrogateKernel":
        """If the training fails, the next round has no surrogate, and a later one begins afresh."""
        plain = self.plain.adapted(target, draws, slow, random)
        if (slow or self.tuned) and target.problem:
            with suppress(np.linalg.LinAlgError):
                before = self.tuned.surrogate if self.tuned else None
                return SurrogateKernel(
                    plain, annealed_surrogate(target.problem, draws, before, random)
                )
        return SurrogateKernel(plain)
