import numpy as np
import pytest
from scipy import stats

from calib.config.schema import StudySettings
from calib.evidence.comparison import akaike_weights
from calib.evidence.identifiability import free_combinations
from calib.evidence.likelihood_ratio import p_value, simulated
from calib.evidence.profiles import profile
from calib.evidence.records import Verdict
from calib.evidence.small_sample import reference_for, with_unbiased_rho
from calib.fitting.likelihood import best_noise, maximise
from calib.fitting.metrics import criteria
from calib.models.load import build_model
from calib.problem.build import build_problem
from validation import order
from validation.toy import series_at, toy_problem

DAYS = np.arange(15.0)
LOGS = 3 - 0.2 * DAYS + np.random.default_rng(1).normal(0, 0.2, 15)
LINE = stats.linregress(DAYS, LOGS)
START = {"y(0)": {"bounds": [1, 100], "prior": "log-uniform"}}


def regression(rate="k*y", **free):
    """Exponential decay with lognormal noise is a straight line through the logarithms."""
    model = {
        "time_unit": "day",
        "states": {"y": 10},
        "parameters": {"k": 0.3, "j": 1},
        "equations": {"y": f"-({rate})"},
    }
    keys = {"model": "m", "dataset": "d", "observe": "y", "noise": "lognormal"}
    settings = StudySettings.model_validate(keys | {"free": {"k": [0.01, 1]} | START | free})
    return build_problem(settings, build_model(model, "m"), {"d": series_at(DAYS, np.exp(LOGS))})


def test_the_maximum_and_the_profile_interval_are_those_of_linear_regression():
    problem = regression()
    best = maximise(problem, {})
    sd = np.std(LOGS - LINE.intercept - LINE.slope * DAYS)
    assert [best.values["k"], best.values["noise_sd"]] == pytest.approx([-LINE.slope, sd], rel=1e-3)
    half = stats.t.ppf(0.975, 13) * LINE.stderr
    found = profile(problem, "k", reference_for(problem, best.values, ["k"]).cutoff, best).interval(
        best.log_likelihood
    )
    assert found == pytest.approx((-LINE.slope - half, -LINE.slope + half), abs=0.03 * half)


def test_a_sum_of_two_rates_leaves_each_unbounded_and_one_combination_free():
    problem = regression("(k + j)*y", k=[-1, 1], j=[-0.5, 0.5])
    best = maximise(problem, {})
    assert profile(problem, "j", 1.92, best).interval(best.log_likelihood) == (None, None)
    _, (combination,) = free_combinations(problem, best.values)
    assert combination.name == "j" and combination.partners == pytest.approx({"k": -0.5}, abs=1e-3)


def test_a_profile_goes_on_past_points_that_fail():
    problem = regression("(k + 0.001*sqrt((j - 1.5)^2 - 0.09))*y", j=[0, 3])
    best = maximise(problem, {})
    found = profile(problem, "j", 1.92, best)
    assert np.isinf(found.log_likelihood).any()
    assert found.values[-1] == 3 and np.isfinite(found.log_likelihood[-1])


def test_a_profile_from_a_poor_start_finds_the_better_optimum():
    problem = regression()
    poor = best_noise(problem, problem.values | {"k": 0.3, "y(0)": 40})
    found = profile(problem, "k", 1.92, poor).log_likelihood.max()
    assert poor.log_likelihood + 1 < found <= maximise(problem, {}).log_likelihood + 1e-3


def test_the_boundary_halves_the_p_value():
    counts = reference_for(toy_problem(noise="poisson"), {}, ["order"])
    assert p_value(counts, stats.chi2.ppf(0.9, 1), 1) == pytest.approx(0.05)
    assert p_value(counts, 0, 1) == 1
    # With a fitted scale it is the one-sided t test: 40 points less 3 quantities.
    statistic = 40 * np.log1p(stats.t.ppf(0.95, 37) ** 2 / 37)
    assert p_value(reference_for(toy_problem(), {}, ["order"]), statistic, 1) == pytest.approx(0.05)


@pytest.mark.long
def test_the_first_step_seldom_rejects_order_one_where_it_is_true():
    assert sum(order.ratio(seed, 1.0).p_value <= 0.05 for seed in range(20)) <= 3


@pytest.mark.long
def test_the_order_test_finds_memory_in_precise_data_and_never_rules_it_out_in_noisy_data():
    assert all(order.ratio(seed, 0.8, noise_sd=0.03).p_value <= 0.05 for seed in range(5))
    assert Verdict.CONSISTENT not in {order.verdict(seed, 0.8) for seed in range(4)}


def test_simulations_use_a_correlation_without_the_fits_bias():
    truth, fitted, mended = toy_problem(correlation="ar1"), [], []
    for seed in range(40):
        problem = simulated(truth, order.NOISE | {"order": 0.8}, np.random.default_rng(seed))
        best = maximise(problem, truth.values | order.NOISE | {"order": 0.8}).values
        fitted.append(best["noise_rho"])
        mended.append(with_unbiased_rho(problem, best, "order")["noise_rho"])
    assert np.mean(fitted) < 0.5
    assert np.mean(mended) == pytest.approx(order.NOISE["noise_rho"], abs=0.08)


def test_information_criteria():
    assert criteria(-10, 3, 20) == pytest.approx((27.5, 20 + 3 * np.log(20)))
    assert criteria(-10, 3, 4).aicc == np.inf
    assert akaike_weights([10, 10 + 2 * np.log(3)]) == pytest.approx([0.75, 0.25])


def test_a_fitted_correlation_widens_the_reference_for_short_series_only():
    def inflation(days):
        series = series_at(np.linspace(0, 40, days), np.ones(days))
        series.ends[:] = series.starts + 40 / days
        problem = toy_problem(series, correlation="ar1")
        return reference_for(problem, problem.values | order.NOISE, ["order"]).inflation

    assert inflation(30) > 1.2 and inflation(600) < 1.1
