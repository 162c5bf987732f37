"""Run independent ensembles in rounds of growing length until one round converges.

Proposals are learnt between rounds and frozen within one. Only the last round is kept, so every
reported draw comes from a fixed kernel and all earlier rounds are its warm-up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.diagnostics import Diagnostics, diagnose
from calib.inference.mcmc.ensemble import Ensemble, LogDensity
from calib.inference.parallel import generator, in_parallel

FIRST_ROUND = 40
GROWTH = 1.5
#: Rounds shorter than this are warm-up whatever their diagnostics say.
SHORTEST_KEPT_ROUND = 200
MOST_KEPT = 100  #: draws a walker and round
STEPS_A_CHECKPOINT = 500


@dataclass(frozen=True, eq=False)
class Run:
    """All that is needed to go on: random numbers follow from the seed and the step."""

    ensembles: list[Ensemble]
    warm_up: int = 0  #: the steps before this round
    length: int = FIRST_ROUND  #: this round's steps, before rounding to the thinning

    @property
    def thin(self) -> int:
        """Steps between kept draws."""
        return math.ceil(self.length / MOST_KEPT)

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


def _through_round(run: Run, density: LogDensity, seed: int, threads: int) -> Iterator[Run]:
    while (left := run.length // run.thin - run.kept) > 0:
        keep = min(left, math.ceil(STEPS_A_CHECKPOINT / run.thin))

        def advance(k: int, run: Run = run, keep: int = keep) -> Ensemble:
            random = generator(seed, "steps", k, run.steps)
            return run.ensembles[k].advanced(density, keep, run.thin, random)

        run = replace(run, ensembles=in_parallel(advance, range(len(run.ensembles)), threads))
        yield run


def next_round(run: Run, left: int, seed: int) -> Run:
    """The round after `run`'s, with `left` steps of the budget to go."""
    length = int(run.length * GROWTH)
    if left < length * (1 + GROWTH):  # what would remain could not hold a longer round
        length = left
    ensembles = [
        ensemble.relearnt(run.length, generator(seed, "learn", k, run.steps))
        for k, ensemble in enumerate(run.ensembles)
    ]
    return Run(ensembles, run.steps, length)


def run_rounds(
    run: Run,
    density: LogDensity,
    max_steps: int,
    seed: int,
    threads: int = 1,
    watch: Callable[[Run, Diagnostics | None], None] = lambda run, diagnostics: None,
) -> tuple[Run, Diagnostics]:
    """Go on until a round converges or the budget ends; `watch` sees every checkpoint."""
    while True:
        for run in _through_round(run, density, seed, threads):  # noqa: B020
            watch(run, None)
        left = max_steps - run.steps
        last = left < run.length
        if last or run.length >= SHORTEST_KEPT_ROUND:
            diagnostics = diagnose(run.draws)
            watch(run, diagnostics)
            if last or diagnostics.converged:
                return run, diagnostics
        run = next_round(run, left, seed)
