"""How often the order's test claims memory, when there is none and when there is."""

import numpy as np

from calib.inference.assess.order_test import compare_with_one, simulated, with_profiles
from calib.inference.optimise.fit import fit_problem
from calib.inference.problem.problem import Problem
from validation.toy import FREE, toy_problem

WIDE = {
    "beta": {"bounds": [0.05, 5], "prior": "log-uniform"},
    "gamma": {"bounds": [0.01, 2], "prior": "log-uniform"},
    "I(0)": {"bounds": [0.5, 200], "prior": "log-uniform"},
}
#: Errors of 12% with the lag-1 correlation of the USA's residuals.
NOISE = {"noise_sd": 0.1, "noise_rho": 0.6}


def verdict_on(problem: Problem, seed: int) -> str:
    """Fit and test, as the workflow does."""
    fit = fit_problem(problem, 3, seed)
    starts = [each.values for each in (fit, fit.order_one) if each]
    return with_profiles(compare_with_one(problem, starts)).verdict


def verdict(seed: int, order: float, correlation: str = "ar1", **noise: float) -> str:
    """On one synthetic series with AR(1) noise, analysed under `correlation`."""
    truth = toy_problem(correlation="ar1")
    drawn = simulated(truth, NOISE | noise | {"order": order}, np.random.default_rng([2, seed]))
    series = drawn.observations[0].series
    return verdict_on(toy_problem(series, correlation=correlation, free=FREE | WIDE), seed)
