"""Run independent ensembles in rounds of growing length until one round converges.

The kernel adapts between rounds, to the draws of all ensembles, so that a region that one has found
is not missed by another. Within a round it is frozen and the ensembles share nothing. Only the last
round is kept: every reported draw comes from a fixed kernel, and earlier rounds are its warm-up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.problem.arrays import Floats
from calib.problem.parallel import generator, side_by_side
from calib.sampling.diagnostics import Diagnostics, after_warm_up, diagnose, rough_ess_share
from calib.sampling.ensemble import Ensemble
from calib.sampling.kernel import Kernel
from calib.sampling.target import Target

FIRST_ROUND = 40
#: A new round is this many times as long as the last, and so is a round once it is extended.
GROWTH = 1.5
#: Rounds shorter than this are warm-up whatever their diagnostics say.
SHORTEST_KEPT_ROUND = 200
MAX_KEPT = 100  #: draws a walker and round
STEPS_A_CHECKPOINT = 500
#: The warm-up ends once the shortest kept round should give this share of the ESS that is asked.
NEARLY = 0.55
#: A round is extended, and not started afresh, if it should converge within this many times the
#: steps so far. A better kernel might save those steps, but costs about as much to find.
PATIENCE = 1.5
#: Two extensions should raise the ESS. A gain below this calls for a better kernel. After one, the
#: estimate is too noisy to tell.
MIN_GAIN = 1.3
#: Mixing is slow if convergence is foreseen only after so many steps, which cost about as much as
#: training a surrogate. Walkers that slow may also meet the rule before they have found every tail.
SLOW_STEPS = 1500
#: After this many steps, a walker is lost if its log density is this far, for each quantity, below
#: that of the best tenth. No greater width of its region could make up for so much.
STEPS_TO_CLIMB, LOST = 150, 6.0
#: The most draws that a kernel adapts to.
MAX_TRAINING_DRAWS = 8000
#: A run is called hopeless once it has used this share of its steps, if it needs more than this
#: many times those that are left. A better kernel seldom gains as much.
TRIAL_SHARE, BEYOND_REACH = 0.1, 2.0
#: Walkers that never move still count for about this share of the ESS that the rule asks.
IDLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Run:
    """All that is needed to go on: random numbers follow from the seed and the step."""

    ensembles: list[Ensemble]
    kernel: Kernel
    warm_up: int = 0  #: the steps before this round
    length: int = FIRST_ROUND  #: this round's steps, before rounding to the thinning
    thin: int = 1  #: steps between kept draws
    share: float = 0.0  #: of the ESS asked for, that the round had when it was last extended
    earlier_share: float = 0.0  #: and the time before

    @property
    def kept(self) -> int:
        """Draws a walker so far in this round."""
        return len(self.ensembles[0].draws)

    @property
    def steps(self) -> int:
        """All steps so far."""
        return self.warm_up + self.kept * self.thin

    @property
    def draws(self) -> Floats:
        """As coords, (ensembles, walkers, kept, d)."""
        return np.array([ensemble.draws.swapaxes(0, 1) for ensemble in self.ensembles])

    @property
    def points(self) -> Floats:
        """The same in the unit cube."""
        return np.array([ensemble.points.swapaxes(0, 1) for ensemble in self.ensembles])


def _through_round(run: Run, target: Target, seed: int, threads: int) -> Iterator[Run]:
    while (left := run.length // run.thin - run.kept) > 0:
        keep = min(left, math.ceil(STEPS_A_CHECKPOINT / run.thin))

        def advance(k: int, run: Run = run, keep: int = keep) -> Ensemble:
            random = generator(seed, "steps", k, run.steps)
            return run.ensembles[k].advanced(target, run.kernel, keep, run.thin, random)

        run = replace(run, ensembles=side_by_side(advance, range(len(run.ensembles)), threads))
        yield run


def _lost(run: Run, target: Target) -> np.ndarray:
    """Which walkers are still far below the posterior, (ensembles, walkers)."""
    densities = np.array([target.log_density(ensemble.coords) for ensemble in run.ensembles])
    best = np.quantile(densities, 0.9, axis=1, keepdims=True, method="higher")
    depth = LOST * (run.ensembles[0].coords.shape[1] + 2)
    return (densities < best - depth) & (run.steps >= STEPS_TO_CLIMB)


def _restarted(
    run: Run, target: Target, which: np.ndarray, random: np.random.Generator
) -> list[Ensemble]:
    """The ensembles for a new round, with some walkers moved to where the others have been."""
    ensembles = []
    for ensemble, moved in zip(run.ensembles, which, strict=True):
        coords = ensemble.coords.copy()
        if moved.any() and not moved.all():
            visited = ensemble.draws[len(ensemble.draws) // 2 :, ~moved]
            coords[moved] = random.choice(visited.reshape(-1, coords.shape[1]), moved.sum())
        ensembles.append(Ensemble.at(target.spread(coords, random)))
    return ensembles


def _steps_to_go(run: Run, share: float) -> float:
    """Until a round that has this share of the ESS that the rule asks has all of it."""
    return run.length * ((1 - IDLE_SHARE) / max(share - IDLE_SHARE, 1e-3) - 1)


def _next_round(
    run: Run, target: Target, length: int, stuck: tuple[int, ...], random: np.random.Generator
) -> Run:
    """A round of `length` steps, with a kernel adapted to this one.

    Lost walkers restart, and so do a few stuck ones. The kernel still learns where a stuck walker
    was, so walkers return there if they should.
    """
    lost = restarting = _lost(run, target)
    if len(stuck) < lost.size / 4:
        restarting = lost | np.isin(np.arange(lost.size), stuck).reshape(lost.shape)
    draws = np.concatenate(run.draws[~lost, run.kept // 5 :])
    some = np.linspace(0, len(draws) - 1, min(MAX_TRAINING_DRAWS, len(draws))).astype(int)
    needed = run.length + _steps_to_go(run, rough_ess_share(run.points))
    slow = run.steps >= SHORTEST_KEPT_ROUND and run.steps + needed > SLOW_STEPS
    kernel = run.kernel.adapted(target, target.spread(draws[some], random), slow, random)
    if kernel.name != run.kernel.name:  # what the other kernel needed says nothing of this one
        length = min(length, SHORTEST_KEPT_ROUND)
    thin = math.ceil(length / MAX_KEPT)
    return Run(_restarted(run, target, restarting, random), kernel, run.steps, length, thin)


def _is_nearly_tuned(run: Run) -> bool:
    return rough_ess_share(run.points) * SHORTEST_KEPT_ROUND / run.length >= NEARLY


def warmed_up(run: Run, target: Target, max_steps: int, seed: int, threads: int) -> Run:
    """After the first few rounds, which take at most half of the steps."""
    run = replace(run, length=min(run.length, max_steps // 2))
    while True:
        *_, run = _through_round(run, target, seed, threads)
        length = int(run.length * GROWTH)
        if run.steps + length > min(SHORTEST_KEPT_ROUND, max_steps / 2) or _is_nearly_tuned(run):
            return run
        run = _next_round(run, target, length, (), generator(seed, "learn", run.steps))


def _judged(run: Run, max_steps: int) -> Diagnostics:
    """The round's diagnostics, with a forecast of whether the budget will do."""
    diagnostics = diagnose(after_warm_up(run.points))
    too_slow = _steps_to_go(run, diagnostics.ess_share) > BEYOND_REACH * (max_steps - run.steps)
    tried = run.steps >= TRIAL_SHARE * max_steps
    return diagnostics._replace(hopeless=tried and too_slow and not diagnostics.converged)


def _extended(run: Run, left: int, share: float) -> Run:
    """The same round, to be run for longer."""
    length = min(int(GROWTH * run.length), run.length + left)
    run = replace(run, length=length, share=share, earlier_share=run.share)
    if run.length // run.thin <= GROWTH * MAX_KEPT:
        return run
    return replace(run, ensembles=[each.thinned() for each in run.ensembles], thin=2 * run.thin)


def run_rounds(
    run: Run,
    target: Target,
    max_steps: int,
    seed: int,
    threads: int = 1,
    watch: Callable[[Run, Diagnostics | None], None] = lambda run, diagnostics: None,
) -> tuple[Run, Diagnostics]:
    """Go on until a round converges or the budget ends; `watch` sees every checkpoint."""
    while True:
        for run in _through_round(run, target, seed, threads):  # noqa: B020
            watch(run, None)
        left = max_steps - run.steps
        spent = left <= run.length / 10
        # A round that was extended has grown already.
        length = run.length if run.share else int(run.length * GROWTH)
        stuck: tuple[int, ...] = ()
        if spent or run.length >= SHORTEST_KEPT_ROUND:
            diagnostics = _judged(run, max_steps)
            watch(run, diagnostics)
            if spent or diagnostics.converged:
                return run, diagnostics
            promising = diagnostics.ess_share >= MIN_GAIN * run.earlier_share
            promising &= _steps_to_go(run, diagnostics.ess_share) <= PATIENCE * run.steps
            stuck = diagnostics.stuck
            # A stuck walker may be only slow, and has time to move on while the ESS keeps rising.
            # Where the others have mixed at the first try, a new kernel frees it sooner.
            mixed = diagnostics.ess_share >= 1 and not run.share
            stalled = mixed or diagnostics.ess_share < MIN_GAIN * run.share
            length = run.length if mixed else length
            if (promising and not (stuck and stalled)) or left < run.length:
                run = _extended(run, left, diagnostics.ess_share)
                continue
        elif _is_nearly_tuned(run):
            length = SHORTEST_KEPT_ROUND
        if left < length * (1 + GROWTH):  # what would remain could not hold a longer round
            length = left
        run = _next_round(run, target, length, stuck, generator(seed, "learn", run.steps))
