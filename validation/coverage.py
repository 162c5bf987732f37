"""Do 90% intervals hold the truth 90% of the time, when the truth is drawn from the prior?"""

from dataclasses import replace

import numpy as np

from calib.config.schema import Sampling
from calib.fitting.fit import fit_problem
from calib.fitting.pilot import pilots
from calib.problem.arrays import Floats
from calib.problem.problem import Problem
from calib.sampling.sampler import run_chains
from calib.sampling.starts import Guesses
from validation.toy import FREE, drawn, log_uniform, toy_problem

NOISE = {"noise_sd": {"bounds": [0.03, 0.3], "prior": "log-uniform"}, "noise_rho": [0, 0.9]}


def _from_prior(problem: Problem, random: np.random.Generator) -> tuple[Problem, Floats]:
    whole = replace(problem, space=problem.space.unfolded())
    truth = problem.space.folded(whole.from_uniform(random.random((1, len(problem.space)))))[0]
    return drawn(problem, problem.named(truth), random), truth


def _ranks(
    problem: Problem, truth: Floats, guesses: Guesses, sampling: Sampling, seed: int
) -> dict[str, float]:
    chains = run_chains(problem, guesses, sampling, seed)
    below, equal = (f(chains.points, truth).mean(axis=(0, 1, 2)) for f in (np.less, np.equal))
    # A true order of exactly 1 takes a random place among the draws that equal it.
    ranked = below + np.random.default_rng(seed).random() * equal
    shares = dict(zip(problem.space.names, ranked.tolist(), strict=True))
    return shares | {"converged": chains.diagnostics.converged}


def ranks(seed: int) -> dict[str, float]:
    """For one synthetic series, the share of the posterior below each true value; `converged`."""
    random = np.random.default_rng([1, seed])
    problem, truth = _from_prior(toy_problem(correlation="ar1", free=FREE | NOISE), random)
    return _ranks(problem, truth, [fit_problem(problem, 4, seed).values], Sampling(), seed)


def ranks_with_knots(seed: int) -> dict[str, float]:
    """The same for 13 quantities: a transmission curve of 10 knots, and four more."""
    random = np.random.default_rng([2, seed])
    free = log_uniform({"beta": (0.2, 0.6), "I(0)": (2, 30), "noise_sd": (0.05, 0.3)})
    changes = {"transmission": {"smooth": True, "knots": 10}}
    problem, truth = _from_prior(
        toy_problem(operator="integer", free=free, changes=changes), random
    )
    guesses = [pilot.values for pilot in pilots(problem, 2, random)]
    return _ranks(problem, truth, guesses, Sampling(walkers=32), seed)
