"""How often the order's test claims memory, when there is none and when there is."""

from dataclasses import replace

import numpy as np

from calib.inference.assess.contest import order_test
from calib.inference.assess.order_test import LikelihoodRatio, compare_with_one, simulated
from calib.inference.assess.records import Verdict
from calib.inference.optimise.records import Fit
from calib.inference.optimise.study import fit_study
from validation.toy import FREE, toy_problem, toy_specification

WIDE = {
    "beta": {"bounds": [0.05, 5], "prior": "log-uniform"},
    "gamma": {"bounds": [0.01, 2], "prior": "log-uniform"},
    "I(0)": {"bounds": [0.5, 200], "prior": "log-uniform"},
}
#: Errors of 12% with the lag-1 correlation of the USA's residuals.
NOISE = {"noise_sd": 0.1, "noise_rho": 0.6}


def _fit(seed: int, order: float, correlation: str, noise: dict[str, float]) -> Fit:
    """Of one synthetic series with AR(1) noise, analysed under `correlation`."""
    truth = toy_problem(correlation="ar1")
    drawn = simulated(truth, NOISE | noise | {"order": order}, np.random.default_rng([2, seed]))
    keys = {"correlation": correlation, "free": FREE | WIDE, "starts": 3}
    return fit_study(replace(toy_specification(drawn.observations[0].series, **keys), seed=seed))


def first_step(
    seed: int, order: float, correlation: str = "ar1", **noise: float
) -> LikelihoodRatio:
    """The likelihood-ratio test alone."""
    fit = _fit(seed, order, correlation, noise)
    starts = [each.values for each in (fit, fit.order_one) if each]
    return compare_with_one(fit.source.problem, starts)


def outcome(
    seed: int, order: float, correlation: str = "ar1", **noise: float
) -> tuple[float, Verdict]:
    """The p-value and the verdict, as the workflow gives them."""
    found = order_test(_fit(seed, order, correlation, noise))
    return found.p_value, found.verdict


def verdict(seed: int, order: float, **noise: float) -> Verdict:
    """The verdict alone."""
    return outcome(seed, order, **noise)[1]
