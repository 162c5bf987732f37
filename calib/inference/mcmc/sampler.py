"""Run chains on a problem until they converge, on a mesh that is fine enough."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calib.config.schema import Sampling
from calib.errors import SolveError
from calib.inference.arrays import Floats
from calib.inference.mcmc.checkpoint import Checkpoint
from calib.inference.mcmc.coordinates import target_of
from calib.inference.mcmc.diagnostics import MIN_ESS_PER_WALKER, Diagnostics
from calib.inference.mcmc.ensemble import Ensemble
from calib.inference.mcmc.frame import Frame, Scores, scores_of
from calib.inference.mcmc.knot_starts import approximate_posterior
from calib.inference.mcmc.modes import SeparateMode, separate_modes
from calib.inference.mcmc.proposals import Target, learn_proposals
from calib.inference.mcmc.rounds import FIRST_ROUND, Run, run_rounds
from calib.inference.mcmc.starts import starting_points
from calib.inference.parallel import generator, in_parallel
from calib.inference.problem.problem import Problem
from calib.models.roles import Role

FIRST_RTOL, FINEST_RTOL = 1e-3, 1e-9
#: The most that a solve 100 times finer may move the draws' log-likelihoods, as a standard
#: deviation. No posterior mean then moves by more than about this share of its own.
MESH_SHIFT = 0.02
MESH_DRAWS = 256
START_RTOL = 1e-5
FIRST_COMPONENTS = 5
#: `Chains.by_chain` keeps this many draws for each effective one.
DRAWS_PER_ESS = 1.2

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

    @cached_property
    def modes(self) -> tuple[SeparateMode, ...]:
        """The groups that the draws fall into, the heaviest first; most posteriors have one."""
        points = self.points.reshape(-1, self.points.shape[-1])
        return separate_modes(self.problem.space, points, float(self.diagnostics.ess_bulk.min()))

    def by_chain(self) -> Floats:
        """Points for other programs, (ensembles, draws, quantities), each walker's together.

        They are thinned to about as many as they are worth, so that no estimate of their effective
        sample size can be much above that of the `diagnostics`.
        """
        ensembles, walkers, kept, size = self.points.shape
        worth = round(DRAWS_PER_ESS * self.diagnostics.ess_bulk.min() / (ensembles * walkers))
        count = min(max(worth, MIN_ESS_PER_WALKER), kept)
        chosen = np.linspace(0, kept - 1, count).round().astype(int)
        return self.points[:, :, chosen].reshape(ensembles, -1, size)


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


def _from_screens(
    problem: Problem, guesses: Guesses, sampling: Sampling, seed: int, threads: int
) -> Run:
    """Ensembles that each find their own starts."""
    # Until a mixture is learnt, differences between the walkers of each half must span the space.
    walkers = max(sampling.walkers, 2 * len(problem.space) + 2)

    def start(k: int) -> Ensemble:
        own = [guesses[0], *guesses[1 + k :: sampling.ensembles][:1]]
        points = starting_points(problem, own, walkers, generator(seed, "start", k))
        return Ensemble.at(scores_of(points))

    return Run(in_parallel(start, range(sampling.ensembles), threads))


def _from_approximation(target: Target, places: Floats, sampling: Sampling, seed: int) -> Run:
    """Ensembles at draws from an approximate posterior, with a mixture learnt from it."""
    count = sampling.ensembles * sampling.walkers
    # An approximation's far tails can be very poor, and a walker would be slow to leave them.
    trials = np.resize(places, (count + count // 4, places.shape[1]))
    kept = np.sort(np.argsort(-target.log_density(trials), kind="stable")[:count])
    ensembles = [Ensemble.at(each) for each in np.split(trials[kept], sampling.ensembles)]
    random = generator(seed, "learn", 0)
    return Run(ensembles, proposals=learn_proposals(target, places, FIRST_COMPONENTS, random))


def _begin(
    problem: Problem, guesses: Guesses, sampling: Sampling, seed: int, threads: int
) -> tuple[Run, float, Frame | Scores]:
    """The ensembles at their starts, a solver tolerance that suits the likeliest walkers, and the
    coordinates that they move in."""
    careful, approximation = replace(problem, rtol=START_RTOL), None
    if set(problem.names_of(Role.KNOT)) & set(problem.space.names):
        approximation = approximate_posterior(careful, guesses, generator(seed, "start"))
    frame: Frame | Scores = Scores()
    if approximation is None:
        run = _from_screens(careful, guesses, sampling, seed, threads)
    else:
        frame, places = approximation
        run = _from_approximation(target_of(problem, frame), places, sampling, seed)
    points = target_of(problem, frame).to_cube(np.vstack([each.places for each in run.ensembles]))
    ranked = np.argsort(-careful.log_posterior(points), kind="stable")
    rtol = _fine_enough(problem, points[ranked[: sampling.walkers // 2]]).rtol
    return replace(run, length=min(FIRST_ROUND, sampling.max_steps)), rtol, frame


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
    run, rtol, frame = saved or _begin(problem, guesses, sampling, seed, threads)
    problem = replace(problem, rtol=rtol)

    def watch(run: Run, diagnostics: Diagnostics | None) -> None:
        if checkpoint and diagnostics is None:
            checkpoint.save(run, problem.rtol, frame)
        progress(run.steps, diagnostics)

    while True:
        target = target_of(problem, frame)
        run, diagnostics = run_rounds(run, target, sampling.max_steps, seed, threads, watch)
        points = run.points
        some = generator(seed, "mesh").choice(points.reshape(-1, points.shape[-1]), MESH_DRAWS)
        error = mesh_error(problem, some)
        if error <= MESH_SHIFT or not diagnostics.converged:
            return Chains(problem, points, diagnostics, run.steps, run.warm_up, error)
        problem = _fine_enough(problem, some)
        again = [Ensemble.at(ensemble.places) for ensemble in run.ensembles]
        run = replace(run, ensembles=again, warm_up=run.steps)
