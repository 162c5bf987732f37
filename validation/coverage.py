"""Do 90% intervals hold the truth 90% of the time, when the truth is drawn from the prior?"""

import numpy as np

from calib.config.schema import Sampling
from calib.inference.assess.order_test import simulated
from calib.inference.mcmc.posterior import sample_posterior
from calib.inference.optimise.fit import fit_problem
from validation.toy import FREE, toy_problem

NOISE = {"noise_sd": {"bounds": [0.03, 0.3], "prior": "log-uniform"}, "noise_rho": [0, 0.9]}


def ranks(seed: int) -> dict[str, float]:
    """For one synthetic series, the share of the posterior below each true value; `converged`."""
    random = np.random.default_rng([1, seed])
    problem = toy_problem(correlation="ar1", free=FREE | NOISE)
    truth = problem.named(problem.space.from_uniform(random.random(len(problem.space))))
    fit = fit_problem(simulated(problem, truth, random), 4, seed)
    posterior = sample_posterior(fit, Sampling(), seed)
    below = {name: float(np.mean(draws < truth[name])) for name, draws in posterior.draws.items()}
    return below | {"converged": posterior.converged}
