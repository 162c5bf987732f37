"""Run chains on a problem until they converge, on a mesh that is fine enough."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from calib.config.schema import Sampling
from calib.errors import SolveError
from calib.inference.arrays import Floats
from calib.inference.mcmc.checkpoint import Checkpoint
from calib.inference.mcmc.diagnostics import Diagnostics
from calib.inference.mcmc.ensemble import Ensemble, Target
from calib.inference.mcmc.rounds import FIRST_ROUND, Run, run_rounds
from calib.inference.mcmc.starts import starting_points
from calib.inference.parallel import generator, in_parallel
from calib.inference.problem.problem import Problem

FIRST_RTOL, FINEST_RTOL = 1e-3, 1e-9
#: The most that a solve 100 times finer may move the draws' log-likelihoods, as a standard
#: deviation. No posterior mean then moves by more than about this share of its own.
MESH_SHIFT = 0.02
MESH_DRAWS = 256

#: Values at which the problem fits well, the best first. They may lack the noise parameters.
Guesses = Sequence[Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws, and whether they can be trusted."""

    problem: Problem  #: its free quantities are the sampled ones
    points: Floats  #: (ensembles, walkers, kept, quantities)
    diagnostics: Diagnostics
    steps: int
    warm_up: int
    mesh_error: float


def _log_density(problem: Problem, scores: Floats) -> Floats:
    """Walkers move in the normal scores of the cube's coordinates: there a flat prior is Gaussian
    and a pile at a bound is a smooth hill, both of which the proposals imitate well."""
    return problem.log_posterior(ndtr(scores)) - 0.5 * np.square(scores).sum(axis=1)


def mesh_error(problem: Problem, points: Floats) -> float:
    """How much a finer solve moves the log-likelihoods at points that it takes to be possible."""
    rows = problem.rows(points)
    coarse = problem.log_likelihood(rows)
    fine = replace(problem, rtol=problem.rtol / 100).log_likelihood(rows)
    both = np.isfinite(coarse) & np.isfinite(fine)
    if both.mean() < 0.99:
        return np.inf
    return float(np.std(coarse[both] - fine[both]))


def _fine_enough(problem: Problem, points: Floats) -> Problem:
    """With room to spare, so that the check of the final draws seldom fails."""
    while mesh_error(problem, points) > MESH_SHIFT / 2:
        if problem.rtol <= FINEST_RTOL:
            cause = "the posterior changes however finely it is solved"
            raise SolveError(problem.place, cause, "Narrow the bounds, or raise that of noise_sd.")
        problem = replace(problem, rtol=problem.rtol / 10**0.5)
    return problem


def _begin(
    problem: Problem, guesses: Guesses, sampling: Sampling, seed: int, threads: int
) -> tuple[Run, float]:
    """The ensembles at their starts, and a solver tolerance that suits the likeliest walkers."""
    # Differences between walkers must span the space in each half of an ensemble.
    walkers = max(sampling.walkers, 4 * len(problem.space))
    careful = replace(problem, rtol=1e-5)

    def start(k: int) -> Floats:
        own = [guesses[0], *guesses[1 + k :: sampling.ensembles][:1]]
        return starting_points(careful, own, walkers, generator(seed, "start", k))

    starts = in_parallel(start, range(sampling.ensembles), threads)
    points = np.vstack(starts)
    likeliest = points[np.argsort(-careful.log_posterior(points), kind="stable")[: walkers // 2]]
    ensembles = [Ensemble.at(ndtri(np.clip(each, 1e-12, 1 - 1e-12))) for each in starts]
    run = Run(ensembles, length=min(FIRST_ROUND, sampling.max_steps))
    return run, _fine_enough(problem, likeliest).rtol


def run_chains(
    problem: Problem,
    guesses: Guesses,
    sampling: Sampling,
    seed: int,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[int, Diagnostics | None], None] = lambda steps, diagnostics: None,
) -> Chains:
    """Sample until the convergence rule holds or the budget ends, on a mesh that is fine enough."""
    problem = replace(problem, rtol=FIRST_RTOL)
    saved = checkpoint.load() if checkpoint else None
    run, rtol = saved or _begin(problem, guesses, sampling, seed, threads)
    problem = replace(problem, rtol=rtol)

    def watch(run: Run, diagnostics: Diagnostics | None) -> None:
        if checkpoint and diagnostics is None:
            checkpoint.save(run, problem.rtol)
        progress(run.steps, diagnostics)

    while True:
        target = Target(partial(_log_density, problem), problem.space.log_ranges)
        run, diagnostics = run_rounds(run, target, sampling.max_steps, seed, threads, watch)
        points = ndtr(run.draws)
        some = generator(seed, "mesh").choice(points.reshape(-1, points.shape[-1]), MESH_DRAWS)
        error = mesh_error(problem, some)
        if error <= MESH_SHIFT or not diagnostics.converged:
            return Chains(problem, points, diagnostics, run.steps, run.warm_up, error)
        problem = _fine_enough(problem, some)
        again = [Ensemble.at(ensemble.points) for ensemble in run.ensembles]
        run = replace(run, ensembles=again, warm_up=run.steps)
