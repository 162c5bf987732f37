"""The settings of the moves on a surrogate."""

from dataclasses import dataclass, replace
from functools import partial

import emcee
import numpy as np
from emcee.model import Model

from calib.problem.arrays import Floats
from calib.sampling.moves import random_state
from calib.sampling.surrogate.density import Examples, Surrogate
from calib.sampling.surrogate.hamiltonian import HamiltonianMove, soft_gradient, softened
from calib.sampling.surrogate.leapfrog import leapfrog_on
from calib.sampling.target import scores_of

#: A trajectory is long enough to cross the posterior twice, within these numbers of steps.
LEAPFROG_STEPS = (40, 200)
#: The step size is the largest with which this share of so many Hamiltonian moves is accepted.
ACCEPTANCE, TRIALS = 0.7, 128
#: No bridge is needed if the ridge is nearly always placed to within this many of its widths.
WELL_PLACED = 0.7


@dataclass(frozen=True, eq=False)
class Tuned:
    """A surrogate with those settings."""

    surrogate: Surrogate
    step_matrix: Floats
    steps: int
    across: Floats | None = None  #: (d,), the ridge's usual width and direction, for a bridge

    @property
    def move(self) -> HamiltonianMove:
        """The Hamiltonian move."""
        return HamiltonianMove(partial(leapfrog_on, self.surrogate), self.step_matrix, self.steps)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14 * values.max()) ** exponent) @ vectors.T


def with_bridge(tuned: Tuned, draws: Examples) -> Tuned:
    """With the way across the ridge, if the surrogate misplaces it at these draws."""
    surrogate = tuned.surrogate
    if np.quantile(np.linalg.norm(surrogate.errors(draws), axis=1), 0.99) <= WELL_PLACED:
        return tuned
    slopes = surrogate.slopes(draws.points, np.eye(draws.points.shape[1]))
    curvatures, directions = np.linalg.eigh((slopes.mT @ slopes).mean(axis=0))
    across = directions[:, -1] / np.sqrt(curvatures[-1])
    # Crossing costs as much as a trajectory does, so a longer one makes more of it.
    return replace(tuned, across=across, steps=2 * tuned.steps)


def tune(surrogate: Surrogate, draws: Examples, random: np.random.Generator) -> Tuned:
    """The step is a compromise between the draws' spread and the density's curvature."""
    soft = softened(draws.points)
    root = _power(np.atleast_2d(np.cov(soft.T)), 0.5)
    curvature = np.atleast_2d(np.cov((soft_gradient(surrogate.gradient, soft) @ root).T))
    relative = 0.6 * _power(curvature, -1 / 3)
    trials = scores_of(random.choice(draws.points, TRIALS))
    model = Model(surrogate.log_density, None, None, random_state(random))
    for _ in range(30):
        steps = int(np.clip(4 / np.linalg.eigvalsh(relative)[0], *LEAPFROG_STEPS))
        tuned = Tuned(surrogate, root @ relative, steps)
        state = emcee.State(trials, surrogate.log_density(trials), copy=True)
        if tuned.move.propose(model, state)[1].mean() >= ACCEPTANCE:
            break
        relative *= 0.75
    return tuned
