"""A kernel that is the plain one until mixing proves slow, and then trains a surrogate."""

from dataclasses import dataclass
from functools import partial

import emcee
import numpy as np
from emcee.model import Model
from scipy.special import ndtr

from calib.inference.arrays import Floats
from calib.inference.mcmc.kernel import MixtureKernel, Moves
from calib.inference.mcmc.mixture import Mixture
from calib.inference.mcmc.moves import MixtureMove, random_state
from calib.inference.mcmc.surrogate.density import Surrogate, examples_at, train_surrogate
from calib.inference.mcmc.surrogate.hamiltonian import HamiltonianMove, soft_gradient, softened
from calib.inference.mcmc.surrogate.leapfrog import leapfrog_on
from calib.inference.mcmc.surrogate.moves import DelayedMove, ScalingMove
from calib.inference.mcmc.target import Target, reflected, scores_of
from calib.inference.problem.problem import Problem

#: Delayed moves for each plain one. The plain ones reach what the surrogate has wrong.
DELAYED_WEIGHT = 3.0
LEAPFROG_STEPS = 100
#: The step size is the largest with which this share of Hamiltonian moves is accepted.
HAMILTONIAN_ACCEPTANCE = 0.7
#: The delayed moves whose ends become examples, and the walkers in a batch of trial moves.
PROPOSED_EXAMPLES, BATCH = 3000, 256
#: The share of its coordinates that a scattered example draws halfway afresh from the prior.
SCATTERED = 0.15
#: With an error this large in its log density, a surrogate is of no use.
LARGE_ERROR = 8.0


def _hamiltonian(surrogate: Surrogate, step_matrix: Floats) -> HamiltonianMove:
    return HamiltonianMove(partial(leapfrog_on, surrogate), step_matrix, LEAPFROG_STEPS)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14 * values.max()) ** exponent) @ vectors.T


def _step_matrix(surrogate: Surrogate, draws: Floats, random: np.random.Generator) -> Floats:
    """A compromise between the draws' spread and the density's curvature, as large as is safe."""
    soft = softened(ndtr(draws))
    root = _power(np.atleast_2d(np.cov(soft.T)), 0.5)
    curvature = np.atleast_2d(np.cov((soft_gradient(surrogate.gradient, soft) @ root).T))
    matrix, trials = 0.6 * root @ _power(curvature, -1 / 3), random.choice(draws, BATCH)
    model = Model(surrogate.log_density, None, None, random_state(random))
    for _ in range(30):
        state = emcee.State(trials, surrogate.log_density(trials), copy=True)
        with np.errstate(all="ignore"):
            _, accepted = _hamiltonian(surrogate, matrix).propose(model, state)
        if accepted.mean() >= HAMILTONIAN_ACCEPTANCE:
            break
        matrix *= 0.8
    return matrix


@dataclass(frozen=True, eq=False)
class SurrogateKernel:
    """For normal scores. A surrogate takes seconds to train, so most runs never have one."""

    plain: MixtureKernel
    surrogate: Surrogate | None = None
    step_matrix: Floats | None = None  #: of the `HamiltonianMove`

    def _delayed(self, problem: Problem) -> DelayedMove:
        assert self.plain.mixture and self.surrogate and self.step_matrix is not None
        jump = MixtureMove(self.plain.mixture, jumps=1.0)
        scaling = ScalingMove(problem.space.log_ranges)
        hamiltonian = _hamiltonian(self.surrogate, self.step_matrix)
        return DelayedMove(self.surrogate.log_density, [jump, scaling, jump, hamiltonian])

    def moves(self, target: Target) -> Moves:
        """The plain moves, and the delayed one if there is a surrogate."""
        if self.surrogate is None or target.problem is None:
            return self.plain.moves(target)
        return [*self.plain.moves(target), (self._delayed(target.problem), DELAYED_WEIGHT)]

    def _training_set(
        self, target: Target, draws: Floats, mixture: Mixture, random: np.random.Generator
    ) -> Floats:
        """The draws, and then coords around them.

        An earlier surrogate is shown more of where it is wrong, and of what it likes to propose.
        """
        coords, stream = [draws], random_state(random)
        if self.surrogate and self.step_matrix is not None and target.problem:
            errors = np.abs(target.log_density(draws) - self.surrogate.log_density(draws))
            needs = 0.5 + np.minimum(np.nan_to_num(errors, nan=0), LARGE_ERROR)
            draws = random.choice(draws, len(draws), p=needs / needs.sum())
            offsets = random.standard_normal(draws.shape) @ self.step_matrix.T
            lengths = random.exponential(2.0, (len(draws), 1))
            coords.append(scores_of(reflected(ndtr(draws) + lengths * offsets)))
            starts, delayed = draws[:PROPOSED_EXAMPLES], self._delayed(target.problem)
            for batch in np.array_split(starts, len(starts) // BATCH + 1):
                coords.append(delayed.proposal(batch, stream)[0])
        coords.append(MixtureMove(mixture, jumps=0.3).proposal(draws, stream)[0])
        fresh = np.sqrt(0.5) * (draws + random.standard_normal(draws.shape))
        coords.append(np.where(random.random(draws.shape) < SCATTERED, fresh, draws))
        return np.vstack(coords)

    def adapted(
        self, target: Target, draws: Floats, slow: bool, random: np.random.Generator
    ) -> "SurrogateKernel":
        """If the training fails, the next round has no surrogate, and a later one begins afresh."""
        plain = self.plain.adapted(target, draws, slow, random)
        if not (slow or self.surrogate) or target.problem is None or plain.mixture is None:
            return SurrogateKernel(plain)
        coords = self._training_set(target, draws, plain.mixture, random)
        examples = examples_at(target.problem, coords)
        points, truth = examples.points[: len(draws)], examples.log_posterior[: len(draws)]
        if not np.isfinite(typical := float(np.median(truth))):
            return SurrogateKernel(plain)
        try:
            with np.errstate(all="ignore"):
                surrogate = train_surrogate(examples, typical, self.surrogate, random)
                error = np.median(np.abs(surrogate.log_posterior(points) - truth))
        except np.linalg.LinAlgError:
            return SurrogateKernel(plain)
        if not error < LARGE_ERROR:
            return SurrogateKernel(plain)
        return SurrogateKernel(plain, surrogate, _step_matrix(surrogate, draws, random))
