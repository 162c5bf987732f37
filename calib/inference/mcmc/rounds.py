"""Run independent ensembles in rounds of growing length until one round converges.

Proposals are learnt between rounds, from all ensembles, so that a region that one has found is
not missed by another. Within a round they are frozen and the ensembles share nothing. Only the last
round is kept: every reported draw comes from a fixed kernel, and earlier rounds are its warm-up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.diagnostics import Diagnostics, diagnose
from calib.inference.mcmc.ensemble import Ensemble, Target
from calib.inference.mcmc.mixture import Mixture, learn_mixture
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
LONG_ROUND, NEARLY_IF_LONG = 4000, 0.15
#: Twice the steps should give twice the ESS. A gain below this calls for a better mixture.
MIN_GAIN = 1.3
DETAIL = 20
MAX_COMPONENTS, MAX_LEARNT = 40, 8000
#: Draws from older rounds keep a small region in the proposals while no walker happens to be in it.
OLDER_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Run:
    """All that is needed to go on: random numbers follow from the seed and the step."""

    ensembles: list[Ensemble]
    warm_up: int = 0  #: the steps before this round
    length: int = FIRST_ROUND  #: this round's steps, before rounding to the thinning
    thin: int = 1  #: steps between kept draws
    share: float = 0.0  #: of the ESS asked for, that the round had when it was last extended
    mixture: Mixture | None = None
    learnt: Floats | None = None  #: the draws that the mixture was learnt from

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
        """(ensembles, walkers, kept, d)."""
        return np.array([ensemble.draws.swapaxes(0, 1) for ensemble in self.ensembles])


def _through_round(run: Run, target: Target, seed: int, threads: int) -> Iterator[Run]:
    while (left := run.length // run.thin - run.kept) > 0:
        keep = min(left, math.ceil(STEPS_A_CHECKPOINT / run.thin))

        def advance(k: int, run: Run = run, keep: int = keep) -> Ensemble:
            random = generator(seed, "steps", k, run.steps)
            return run.ensembles[k].advanced(target, run.mixture, keep, run.thin, random)

        run = replace(run, ensembles=in_parallel(advance, range(len(run.ensembles)), threads))
        yield run


def _relearnt(run: Run, length: int, random: np.random.Generator) -> Run:
    """A new round of `length` steps, with a mixture learnt from this one and from older ones.

    The mixture's detail grows with the round, so that it does not imitate single walkers' paths.
    """
    ensembles, walkers, kept, size = run.draws.shape
    components = min(int(np.sqrt(run.length * ensembles * walkers) / DETAIL) + 1, MAX_COMPONENTS)
    recent = random.permutation(run.draws[:, :, kept // 5 :].reshape(-1, size))[:MAX_LEARNT]
    older = run.learnt[: int(OLDER_SHARE * len(recent))] if run.learnt is not None else recent[:0]
    learnt = random.permutation(np.concatenate([recent, older]))
    return Run(
        [Ensemble.at(ensemble.points) for ensemble in run.ensembles],
        warm_up=run.steps,
        length=length,
        thin=math.ceil(length / MAX_KEPT),
        mixture=learn_mixture(learnt, components, random),
        learnt=learnt,
    )


def _extended(run: Run, left: int, share: float) -> Run:
    """The same round, to be run for as long again or for the `left` steps of the budget."""
    thinned = [ensemble.thinned() for ensemble in run.ensembles]
    length = run.length + min(run.length, left)
    return replace(run, ensembles=thinned, length=length, thin=2 * run.thin, share=share)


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
        if spent or run.length >= SHORTEST_KEPT_ROUND:
            diagnostics = diagnose(run.draws)
            watch(run, diagnostics)
            if spent or diagnostics.converged:
                return run, diagnostics
            nearly = NEARLY if run.length < LONG_ROUND else NEARLY_IF_LONG
            if diagnostics.ess_share >= max(nearly, MIN_GAIN * run.share) or left < run.length:
                run = _extended(run, left, diagnostics.ess_share)
                continue
        length = int(run.length * GROWTH) // (2 if run.share else 1)
        if left < length * (1 + GROWTH):  # what would remain could not hold a longer round
            length = left
        run = _relearnt(run, length, generator(seed, "learn", run.steps))
