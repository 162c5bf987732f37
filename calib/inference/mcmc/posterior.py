"""The posterior of a fitted problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from calib.config.schema import Sampling
from calib.inference.arrays import Floats
from calib.inference.mcmc.checkpoint import Checkpoint
from calib.inference.mcmc.diagnostics import Diagnostics
from calib.inference.mcmc.sampler import run_chains
from calib.inference.optimise.fit import Fit
from calib.inference.problem.problem import Problem
from calib.inference.summaries import summarise


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws, and whether they can be trusted."""

    problem: Problem  #: its free quantities are the sampled ones
    points: Floats  #: (ensembles, walkers, kept, quantities)
    diagnostics: Diagnostics
    held: dict[str, float]  #: fitted by least squares, but not sampled
    steps: int
    warm_up: int
    mesh_error: float

    @property
    def converged(self) -> bool:
        """If False, the draws are not a result."""
        return self.diagnostics.converged

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """By name, (ensembles, draws); each walker's draws stand together."""
        space = self.problem.space
        values = space.values(self.points).reshape(len(self.points), -1, len(space))
        return {name: values[..., k] for k, name in enumerate(space.names)}

    @property
    def parameters(self) -> dict[str, dict[str, float]]:
        """By name: `mean`, `sd`, `q025`, `median` and `q975`."""
        return {name: summarise(draws) for name, draws in self.draws.items()}

    @property
    def rows(self) -> Floats:
        """All values at every draw."""
        return self.problem.rows(self.points.reshape(-1, self.points.shape[-1]))


def sample_posterior(
    fit: Fit,
    sampling: Sampling,
    seed: int,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[int, Diagnostics | None], None] = lambda steps, diagnostics: None,
) -> Posterior:
    """Sample until the convergence rule holds or the budget ends, on a mesh that is fine enough."""
    held = {q.name: fit.values[q.name] for q in fit.problem.space.quantities if not q.sampled}
    guesses = [fit.values, *fit.optima[1:]]
    c = run_chains(
        fit.problem.holding(held), guesses, sampling, seed, threads, checkpoint, progress
    )
    return Posterior(c.problem, c.points, c.diagnostics, held, c.steps, c.warm_up, c.mesh_error)
