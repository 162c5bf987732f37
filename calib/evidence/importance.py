"""A form's marginal likelihood by importance sampling, as a check of Laplace's approximation.

A short run of the sampler teaches a proposal the posterior's shape. The mean ratio of posterior to
proposal, over independent draws from the proposal, is then the marginal likelihood.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from calib.fitting.laplace import Mode
from calib.problem.arrays import Floats
from calib.problem.limits import MIN_IMPORTANCE_ESS
from calib.problem.problem import Problem
from calib.sampling.ensemble import Ensemble
from calib.sampling.kernel import MixtureKernel
from calib.sampling.knots.expansion import Expansion
from calib.sampling.knots.kernel import KnotKernel, knot_kernel
from calib.sampling.mixture import fit_mixture
from calib.sampling.setup import likeliest
from calib.sampling.starts import scattered_around
from calib.sampling.target import NormalScores, Target, scores_of, target_of

#: Each round has a run of so many walkers and steps, and then so many independent draws.
ROUNDS, WALKERS, STEPS, DRAWS = 6, 128, 20, 2048
#: Weights this even end the rounds, unless the estimate still rises as walkers find more.
AMPLE_ESS = 500


class LogEvidence(NamedTuple):
    """A log marginal likelihood."""

    log_evidence: float
    standard_error: float


def _first_guess(
    problem: Problem, mode: Mode, random: np.random.Generator
) -> tuple[Target, Floats, MixtureKernel | KnotKernel]:
    """The target, draws from the linearised posterior, and a kernel that imitates them."""
    if problem.walks:
        expansion = Expansion(problem, mode.values)
        draws = expansion.draw(DRAWS, random)
        return (
            target_of(problem, expansion.coordinates()),
            draws,
            knot_kernel(problem, draws, random),
        )
    centre = problem.space.point(mode.values)
    draws = scores_of(scattered_around(problem, centre, 2 * WALKERS, random))
    return target_of(problem, NormalScores()), draws, MixtureKernel(fit_mixture(draws, 1, random))


@np.errstate(all="ignore")
def importance_sampled(
    problem: Problem, mode: Mode, random: np.random.Generator
) -> LogEvidence | None:
    """The marginal likelihood around `mode`, or None if the weights stay too uneven to trust."""
    estimate = None
    with suppress(np.linalg.LinAlgError):
        target, draws, kernel = _first_guess(problem, mode, random)
        coords = likeliest(target, draws, WALKERS)
        for _ in range(ROUNDS):
            ensemble = Ensemble.at(coords).advanced(target, kernel, STEPS, 1, random)
            coords, draws = ensemble.coords, np.concatenate(ensemble.draws.swapaxes(0, 1))
            kernel = kernel.adapted(target, draws, False, random)
            proposed, log_proposal = kernel.independent(DRAWS, random)
            batches = np.array_split(proposed, DRAWS // WALKERS)
            log_weights = np.concatenate([*map(target.log_density, batches)]) - log_proposal
            ess = 1 / np.square(softmax(log_weights)).sum()
            if ess >= MIN_IMPORTANCE_ESS:
                before = estimate.log_evidence if estimate else -np.inf
                log_mean = logsumexp(log_weights) - np.log(DRAWS) - problem.log_prior_mass
                estimate = LogEvidence(float(log_mean), float(np.sqrt(1 / ess - 1 / DRAWS)))
                if ess >= AMPLE_ESS and log_mean < before + estimate.standard_error:
                    break
    return estimate
