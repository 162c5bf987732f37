"""What is learnt between rounds, and the moves that use it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import emcee
import numpy as np
from emcee.model import Model
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.background import Background, learn_background
from calib.inference.mcmc.frame import Axes, scores_of
from calib.inference.mcmc.hamiltonian import HamiltonianMove, soft_gradient, softened
from calib.inference.mcmc.leapfrog import leapfrog_on
from calib.inference.mcmc.mixture import Mixture, learn_mixture, useful_components
from calib.inference.mcmc.moves import (
    DelayedMove,
    DifferenceMove,
    MixtureMove,
    ScalingMove,
)
from calib.inference.mcmc.surrogate import Examples, Surrogate, learn_surrogate

#: The more quantities there are, the less a mixture can imitate and the more the data leave free.
#: With few, scaling gains little, and its far proposals are slow to solve.
SCALING_SHARES = {9: 0.03, 19: 0.4}
#: The share of steps by differential evolution, and of the mixture's moves that are jumps. Beside
#: a `Background` the mixture imitates the posterior well, and jumps are by far the best move.
USUAL_SHARES, SHARES_WITH_BACKGROUND = (0.1, 0.5), (0.03, 0.75)
#: What a finer mixture may lose in mean log density: it still finds small regions more often.
SLACK = 1.0
#: The share of steps that run on a surrogate. The others reach what it has wrong.
DELAYED_SHARE = 0.75
LEAPS = 100
#: The strides are the longest with which this share of Hamiltonian moves is accepted.
HAMILTONIAN_ACCEPTANCE = 0.7
EXAMPLE_DRAWS, EXAMPLE_ENDS, TRIAL_DRAWS = 8000, 3000, 256
#: The share of its coordinates that a scattered example draws halfway afresh from the prior.
SCATTERED = 0.15
#: With an error this large in its log density, a surrogate is of no use.
LARGE_ERROR = 8.0


class Target(NamedTuple):
    """What walkers move on."""

    log_density: Callable[[Floats], Floats]  #: of places, (batch, d)
    ranges: Floats  #: for `ScalingMove`
    to_cube: Callable[[Floats], Floats] = ndtr  #: from places to points, (batch, d)
    gaussian: Axes = np.arange(0)  #: the axes that are left to a `Background`
    examples: Callable[[Floats], Examples] | None = None  #: None if no surrogate can be learnt


def _hamiltonian(surrogate: Surrogate, strides: Floats) -> HamiltonianMove:
    return HamiltonianMove(partial(leapfrog_on, surrogate), strides, LEAPS)


@dataclass(frozen=True, eq=False)
class Proposals:
    """All of it stays fixed within a round. At first nothing has been learnt."""

    learnt: Floats | None = None  #: the draws that they were learnt from, (n, d)
    mixture: Mixture | None = None
    background: Background | None = None
    surrogate: Surrogate | None = None
    strides: Floats | None = None  #: (d, d), for Hamiltonian moves on the surrogate

    def delayed(self, target: Target) -> DelayedMove | None:
        """The move that runs on the surrogate, if there is one."""
        if self.surrogate is None or self.mixture is None or self.strides is None:
            return None
        jump, scaling = MixtureMove(self.mixture, jumps=1.0), ScalingMove(target.ranges)
        hamiltonian = _hamiltonian(self.surrogate, self.strides)
        return DelayedMove(self.surrogate.log_density, [jump, scaling, jump, hamiltonian])

    def moves(self, target: Target) -> list[tuple[Any, float]]:
        """emcee's moves and their weights."""
        difference, jumps = SHARES_WITH_BACKGROUND if self.background else USUAL_SHARES
        scalable = np.count_nonzero(target.ranges)
        scaling = float(np.interp(scalable, list(SCALING_SHARES), list(SCALING_SHARES.values())))
        moves: list[tuple[Any, float]] = [(DifferenceMove(), difference)]
        if scalable:
            moves.append((ScalingMove(target.ranges), scaling))
        if self.mixture:
            mixed = MixtureMove(self.mixture, jumps, self.background)
            moves.append((mixed, 1 - difference - scaling))
        if delayed := self.delayed(target):
            moves.append((delayed, DELAYED_SHARE / (1 - DELAYED_SHARE)))
        return moves


def legacy_stream(random: np.random.Generator) -> np.random.RandomState:
    """Random numbers of the kind that emcee's moves take."""
    return np.random.RandomState(int(random.integers(2**32)))


def learn_proposals(
    target: Target, draws: Floats, most: int, random: np.random.Generator
) -> Proposals:
    """Proposals that imitate `draws`, in a mixture of at most `most` components."""
    background = learn_background(draws, target.gaussian) if len(target.gaussian) else None
    core = draws[:, background.core] if background else draws
    slack = 0.0 if background else SLACK
    mixture = learn_mixture(core, useful_components(core, most, slack, random), random)
    return Proposals(draws, mixture, background)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14 * values.max()) ** exponent) @ vectors.T


def _strides(surrogate: Surrogate, draws: Floats, random: np.random.Generator) -> Floats:
    """A compromise between the draws' spread and the density's curvature, as long as is safe."""
    soft = softened(ndtr(draws))
    root = _power(np.atleast_2d(np.cov(soft.T)), 0.5)
    curvature = np.atleast_2d(np.cov((soft_gradient(surrogate.gradient, soft) @ root).T))
    strides, trials = 0.6 * root @ _power(curvature, -1 / 3), random.choice(draws, TRIAL_DRAWS)
    model = Model(surrogate.log_density, None, None, legacy_stream(random))
    for _ in range(30):
        state = emcee.State(trials, surrogate.log_density(trials), copy=True)
        with np.errstate(all="ignore"):
            _, accepted = _hamiltonian(surrogate, strides).propose(model, state)
        if accepted.mean() >= HAMILTONIAN_ACCEPTANCE:
            break
        strides *= 0.8
    return strides


def _example_places(
    draws: Floats, mixture: Mixture, before: Proposals, target: Target, random: np.random.Generator
) -> Floats:
    """The draws, and then places around them.

    A surrogate from `before` is shown more of where it is wrong, and of what it likes to propose.
    """
    places, stream = [draws], legacy_stream(random)
    if before.surrogate is not None and before.strides is not None:
        errors = np.abs(target.log_density(draws) - before.surrogate.log_density(draws))
        needs = 0.5 + np.minimum(np.nan_to_num(errors, nan=0), LARGE_ERROR)
        draws = random.choice(draws, len(draws), p=needs / needs.sum())
        offsets = random.standard_normal(draws.shape) @ before.strides.T
        moved = ndtr(draws) + random.exponential(2.0, (len(draws), 1)) * offsets
        places.append(scores_of(1 - np.abs(1 - np.abs(moved))))
    places.append(MixtureMove(mixture, jumps=0.3).step(draws, stream)[0])
    fresh = np.sqrt(0.5) * (draws + random.standard_normal(draws.shape))
    places.append(np.where(random.random(draws.shape) < SCATTERED, fresh, draws))
    if delayed := before.delayed(target):
        starts = draws[:EXAMPLE_ENDS]
        for batch in np.array_split(starts, len(starts) // TRIAL_DRAWS + 1):
            places.append(delayed.ends(batch, stream)[0])
    return np.vstack(places)


def with_surrogate(
    proposals: Proposals, before: Proposals, target: Target, random: np.random.Generator
) -> Proposals:
    """The proposals with a surrogate, which goes on from that of the round `before`."""
    if target.examples is None or proposals.learnt is None or proposals.mixture is None:
        return proposals
    draws = random.permutation(proposals.learnt)[:EXAMPLE_DRAWS]
    examples = target.examples(_example_places(draws, proposals.mixture, before, target, random))
    typical = float(np.median(examples.heights[: len(draws)]))
    if not np.isfinite(typical):
        return proposals
    try:
        with np.errstate(all="ignore"):
            surrogate = learn_surrogate(examples, typical, before.surrogate, random)
            truth = examples.heights[: len(draws)] - 0.5 * np.square(draws).sum(axis=1)
            error = np.median(np.abs(surrogate.log_density(draws) - truth))
    except np.linalg.LinAlgError:
        return proposals
    if not error < LARGE_ERROR:  # the training failed, and the next round begins it afresh
        return proposals
    return replace(proposals, surrogate=surrogate, strides=_strides(surrogate, draws, random))
