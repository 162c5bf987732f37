"""The search for the least sum of squares from many starts."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.stats import qmc

from calib.errors import CalibError, SolveError
from calib.inference.arrays import Floats
from calib.inference.optimise.descent import Descent, costs, descend
from calib.inference.parallel import in_parallel
from calib.inference.problem.problem import Problem
from calib.solvers.status import Status

SCREENED_PER_START = 64
#: Every start gets a short run; the best third get a long one.
SHORT_RUN, LONG_RUN = 40, 250
#: The best end counts as confirmed if this many runs come within this share of its cost.
CONFIRMATIONS, SAME_COST = 4, 0.005
#: Otherwise each of this many of the best ends is shaken twice, and run again.
SHAKEN = 3
#: A shake redraws this share of the coordinates, and may multiply the cost by this much.
SHAKE_SHARE, SHAKE_COST, SHAKE_TRIALS = 0.3, 10.0, 32


def screen_points(problem: Problem, count: int, random: np.random.Generator) -> Floats:
    """At least `count` points that cover the prior evenly."""
    sobol = qmc.Sobol(len(problem.space), rng=random)
    return problem.from_uniform(sobol.random_base2(math.ceil(math.log2(count))))


def first_guess(problem: Problem) -> Floats:
    """Each quantity's `start`, or else the model's own value, or else the middle of its prior."""
    space = problem.space
    middle = problem.named(space.from_uniform(np.full(len(space), 0.5)))
    guess = {}
    for q in space.quantities:
        own = problem.values[q.name] if q.start is None else q.start
        guess[q.name] = own if q.low <= own <= q.high else middle[q.name]
    return space.point(guess)


def why_unsolvable(problem: Problem) -> CalibError:
    """The error for a problem in which no point that was tried gives a usable curve."""
    solution = problem.curves.solve(problem.rows(first_guess(problem)[None]), problem.rtol)
    status, lead = (
        Status(int(solution.status[0])),
        "no values within the bounds give a usable curve",
    )
    if status == Status.SOLVED:
        cause = f"{lead}: it is undefined, or not above zero where the noise or residuals need that"
        return SolveError(problem.place, cause, "Check `observe`, the bounds and the rates' signs.")
    error = status.error(problem.place, solution.reached[0])
    return SolveError(problem.place, f"{lead}; at the start values, {error.cause}", error.remedy)


def _shaken(problem: Problem, run: Descent, random: np.random.Generator) -> Floats:
    """A point far from a run's end whose curve is still near the data.

    A descent cannot revive a rate that it has made too small to matter, but a shake can.
    """
    shape = (SHAKE_TRIALS, len(run.point))
    redrawn = random.random(shape) < SHAKE_SHARE
    trials = np.where(redrawn, problem.from_uniform(random.random(shape)), run.point)
    near = costs(problem.residuals, trials) <= SHAKE_COST * run.cost
    return trials[np.argmax(np.where(near, np.abs(trials - run.point).sum(axis=1), -1))]


def search(
    problem: Problem,
    starts: int,
    random: np.random.Generator,
    also: Sequence[Floats] = (),
    threads: int = 1,
) -> list[Descent]:
    """Runs from the best points of a Sobol screen, the first guess and `also`; the best is first.

    If few runs reach the best end, more start beside the best ends. The list is empty if
    nothing could be solved.
    """
    given = [first_guess(problem), *also]
    if len(problem.space):
        points = screen_points(problem, SCREENED_PER_START * starts, random)
        chunks = np.array_split(points, max(len(points) // 256, 1))
        screened = np.concatenate(in_parallel(partial(costs, problem.residuals), chunks, threads))
        given += list(points[np.argsort(screened, kind="stable")[:starts]])

    def run(points: Sequence[Floats], evaluations: int) -> list[Descent]:
        work = partial(descend, problem.residuals, evaluations=evaluations, tolerance=1e-6)
        runs = in_parallel(work, points, threads)
        return sorted((run for run in runs if np.isfinite(run.cost)), key=lambda run: run.cost)

    def short_then_long(points: Sequence[Floats]) -> list[Descent]:
        short = run(points, SHORT_RUN)
        promising = math.ceil(len(short) / 3)
        long = run([each.point for each in short[:promising] if not each.converged], LONG_RUN)
        kept = [each for k, each in enumerate(short) if each.converged or k >= promising]
        return sorted(long + kept, key=lambda run: run.cost)

    runs = short_then_long(given)
    confirming = [each for each in runs if each.cost <= (1 + SAME_COST) * runs[0].cost + 1e-12]
    if len(confirming) >= min(CONFIRMATIONS, len(runs)):
        return runs
    again = short_then_long([_shaken(problem, each, random) for each in runs[:SHAKEN] * 2])
    # Only a gain counts, so that a return to a known end does not pass for one more start's.
    if again and again[0].cost < runs[0].cost:
        return [again[0], *runs[:-1]]
    return runs
