"""Run independent ensembles in rounds of growing length until one round converges.

Proposals are learnt between rounds, from all ensembles, so that a region that one has found is
not missed by another. Within a round they are frozen and the ensembles share nothing. Only the last
round is kept: every reported draw comes from a fixed kernel, and earlier rounds are its warm-up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.diagnostics import Diagnostics, diagnose, rough_ess_share
from calib.inference.mcmc.ensemble import Ensemble
from calib.inference.mcmc.proposals import Proposals, Target, learn_proposals, with_surrogate
from calib.inference.parallel import generator, in_parallel

FIRST_ROUND = 40
GROWTH = 1.5
#: Rounds shorter than this are warm-up whatever their diagnostics say.
SHORTEST_KEPT_ROUND = 200
MAX_KEPT = 100  #: draws a walker and round
STEPS_A_CHECKPOINT = 500
#: A round with this share of the effective sample size is continued, not started afresh.
NEARLY = 0.55
#: After a round this long the mixture gains little, and a smaller share is worth keeping.
LONG_ROUND, LONG_WITH_SURROGATE, NEARLY_IF_LONG = 4000, 600, 0.2
#: An extension aims at this many times the ESS that is asked, and adds at least this share.
MARGIN, LEAST_EXTENSION = 1.25, 0.5
#: More steps should give more ESS. A gain below this calls for a better mixture.
MIN_GAIN = 1.2
#: A surrogate takes seconds to learn. It pays if, after this many steps, a round would still
#: have to be this long.
STEPS_TO_JUDGE, SLOW_ROUND = 300, 1000
#: After this many steps, a walker is lost if its log density is this far, for each quantity, below
#: that of the best tenth. No greater width of its region could make up for so much.
STEPS_TO_CLIMB, LOST = 150, 6.0
DETAIL = 20
MAX_COMPONENTS, MAX_LEARNT = 40, 8000
#: Draws from older rounds keep a small region in the proposals while no walker happens to be in it.
OLDER_SHARE = 0.4
#: A run is called hopeless once it has used this share of its steps, if it needs more than this
#: many times those that are left. Better proposals seldom gain as much.
TRIAL_SHARE, BEYOND_REACH = 0.1, 2.0
#: Walkers that never move still count for about this share of the ESS that the rule asks.
IDLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Run:
    """All that is needed to go on: random numbers follow from the seed and the step."""

    ensembles: list[Ensemble]
    warm_up: int = 0  #: the steps before this round
    length: int = FIRST_ROUND  #: this round's steps, before rounding to the thinning
    thin: int = 1  #: steps between kept draws
    share: float = 0.0  #: of the ESS asked for, that the round had when it was last extended
    proposals: Proposals = field(default_factory=Proposals)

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
        """Places, (ensembles, walkers, kept, d)."""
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
            return run.ensembles[k].advanced(target, run.proposals, keep, run.thin, random)

        run = replace(run, ensembles=in_parallel(advance, range(len(run.ensembles)), threads))
        yield run


def _evenly(draws: Floats, count: int) -> Floats:
    """At most `count` of them, in their order."""
    return draws[np.linspace(0, len(draws) - 1, min(count, len(draws))).astype(int)]


def _lost(run: Run, target: Target) -> np.ndarray:
    """Which walkers are still far below the posterior, (ensembles, walkers)."""
    heights = np.array([target.log_density(ensemble.places) for ensemble in run.ensembles])
    best = np.quantile(heights, 0.9, axis=1, keepdims=True, method="higher")
    depth = LOST * (len(target.ranges) + 2)
    return (heights < best - depth) & (run.steps >= STEPS_TO_CLIMB)


def _freed(run: Run, restarted: np.ndarray, random: np.random.Generator) -> list[Ensemble]:
    """The ensembles for a new round, with some walkers moved to where the others have been."""
    ensembles = []
    for ensemble, moved in zip(run.ensembles, restarted, strict=True):
        places = ensemble.places.copy()
        if moved.any() and not moved.all():
            visited = ensemble.draws[len(ensemble.draws) // 2 :, ~moved]
            places[moved] = random.choice(visited.reshape(-1, places.shape[1]), moved.sum())
        ensembles.append(Ensemble.at(places))
    return ensembles


def _relearnt(
    run: Run, target: Target, length: int, stuck: tuple[int, ...], random: np.random.Generator
) -> Run:
    """A new round of `length` steps, with a mixture learnt from this one and from older ones.

    Lost walkers restart, and so do a few stuck ones. The mixture still learns the place that a
    stuck walker leaves, so walkers return there if they should.
    """
    ensembles, walkers, kept, size = run.draws.shape
    most = min(int(np.sqrt(run.length * ensembles * walkers) / DETAIL) + 1, MAX_COMPONENTS)
    lost = restarted = _lost(run, target)
    if len(stuck) < ensembles * walkers / 4:
        restarted = lost | np.isin(np.arange(lost.size), stuck).reshape(lost.shape)
    recent = _evenly(run.draws[~lost, kept // 5 :].reshape(-1, size), MAX_LEARNT)
    before = run.proposals
    older = recent[:0]
    if before.learnt is not None and lost.mean() < 0.1:
        older = _evenly(before.learnt, int(OLDER_SHARE * len(recent)))
    # Each walker's draws stay in one quarter, so that the quarters can check each other.
    quarters = zip(np.array_split(recent, 4), np.array_split(older, 4), strict=True)
    learnt = np.concatenate([part for quarter in quarters for part in quarter])
    proposals = learn_proposals(target, learnt, most, random)
    slow = rough_ess_share(run.points) * SLOW_ROUND < run.length and run.steps >= STEPS_TO_JUDGE
    if slow or before.surrogate:
        proposals = with_surrogate(proposals, before, target, random)
    thin = math.ceil(length / MAX_KEPT)
    return Run(_freed(run, restarted, random), run.steps, length, thin, proposals=proposals)


def _judged(run: Run, max_steps: int) -> Diagnostics:
    """The round's diagnostics, with a forecast of whether the budget will do."""
    diagnostics = diagnose(run.points)
    needed = run.length * (1 - IDLE_SHARE) / max(diagnostics.ess_share - IDLE_SHARE, 1e-3)
    too_slow = needed - run.length > BEYOND_REACH * (max_steps - run.steps)
    tried = run.steps >= TRIAL_SHARE * max_steps
    return diagnostics._replace(hopeless=tried and too_slow and not diagnostics.converged)


def _extended(run: Run, left: int, share: float) -> Run:
    """The same round, to be run for as long as its ESS suggests, but at most as long again."""
    more = np.clip(MARGIN / max(share, 1e-3) - 1, LEAST_EXTENSION, 1.0)
    run = replace(run, length=run.length + min(math.ceil(more * run.length), left), share=share)
    if run.length // run.thin <= 1.5 * MAX_KEPT:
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
        length = int(run.length * GROWTH) // (2 if run.share else 1)
        stuck: tuple[int, ...] = ()
        if spent or run.length >= SHORTEST_KEPT_ROUND:
            diagnostics = _judged(run, max_steps)
            watch(run, diagnostics)
            if spent or diagnostics.converged:
                return run, diagnostics
            long = LONG_WITH_SURROGATE if run.proposals.surrogate else LONG_ROUND
            nearly = NEARLY if run.length < long else NEARLY_IF_LONG
            promising = diagnostics.ess_share >= max(nearly, MIN_GAIN * run.share)
            stuck = diagnostics.stuck
            # A walker that is only slow gets one extension in which to move on.
            if (promising and not (stuck and run.share)) or left < run.length:
                run = _extended(run, left, diagnostics.ess_share)
                continue
        elif rough_ess_share(run.points) * SHORTEST_KEPT_ROUND / run.length >= NEARLY:
            length = SHORTEST_KEPT_ROUND
        if left < length * (1 + GROWTH):  # what would remain could not hold a longer round
            length = left
        run = _relearnt(run, target, length, stuck, generator(seed, "learn", run.steps))
