from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import erfcx

import calib
from calib.config.schema import StudySettings
from calib.findings.fit import warnings
from calib.findings.forecast import outlook
from calib.fitting.study import fit_study
from calib.forecasting.backtest import backtest_from
from calib.forecasting.forecast import limit_of
from calib.forecasting.origins import settings_at
from calib.forecasting.paths import Paths, curves_over, with_noise
from calib.forecasting.scores import (
    LEVELS,
    last_value,
    log_linear,
    smoothing,
    weighted_interval_score,
)
from calib.models.load import build_model
from calib.problem.build import build_problem
from calib.problem.record import Bands
from calib.problem.specification import Specification
from calib.projection.periods import timeline_to
from validation import causes
from validation.toy import FREE, SIR, series_at, toy_problem

DECAY = {
    "time_unit": "day",
    "states": {"y": 100},
    "parameters": {"k": 0.2},
    "equations": {"y": "-k*y"},
}


def forecast(problem, rows, periods, random, **more):
    timelines = [timeline_to(observation, periods) for observation in problem.observations]
    curves = curves_over(problem, timelines, rows)
    return with_noise(problem, rows, timelines, curves, random, **more)


def study(model=DECAY, **keys):
    base = {
        "model": "m",
        "dataset": "d",
        "observe": "y",
        "noise": "lognormal",
        "correlation": "independent",
        "free": {"k": [0, 9]},
    }
    settings = StudySettings.model_validate(base | keys)
    series = {"d": series_at([0, 1, 2, 5], [100, 80, 70, 50])}
    return settings, build_problem(settings, build_model(model, "m"), series)


def test_a_forecast_keeps_the_memory_and_adds_the_noise():
    _, problem = study(set={"order": 0.5})
    rows = np.tile(problem.row({"noise_sd": 0.1}), (20_000, 1))
    (made,) = forecast(problem, rows, 4, np.random.default_rng(1))
    exact = 100 * erfcx(0.2 * np.sqrt(np.arange(10)))
    assert made.curves[0] == pytest.approx(exact, rel=1e-5)
    assert Bands.of(made.observations).q975 == pytest.approx(exact * np.exp(0.196), rel=0.01)
    assert made.timeline.used.tolist() == [True] * 3 + [False] * 2 + [True] + [False] * 4


def test_bands_are_refused_when_many_draws_blow_up():
    _, problem = study(DECAY | {"equations": {"y": "k*y^2"}})
    rows = np.vstack([problem.row({"k": k}) for k in (1e-5, 1e-5, 1e-3)])
    with pytest.raises(calib.SolveError, match="1 of 3 posterior draws"):
        forecast(problem, rows, 20, np.random.default_rng(1))


@pytest.mark.parametrize("observed", [-4, 0.3, 1.5])
def test_the_score_is_the_weighted_sum_of_interval_scores(observed):
    q = stats.norm.ppf(LEVELS)
    total = abs(observed - q[3]) / 2
    for k, alpha in enumerate([0.05, 0.2, 0.5]):
        low, high = q[k], q[-1 - k]
        total += alpha / 2 * (high - low) + max(low - observed, 0) + max(observed - high, 0)
    assert weighted_interval_score(observed, q) == pytest.approx(total / 3.5)


@pytest.mark.parametrize(("baseline", "walk"), [(last_value, True), (log_linear, False)])
def test_each_baseline_is_calibrated_on_its_own_process(baseline, walk):
    t, random, inside = np.arange(12.0), np.random.default_rng(1), []
    for _ in range(1000):
        noise = random.normal(0, 0.1, 12)
        values = np.exp(noise.cumsum() if walk else 0.1 * t + noise)
        quantiles = baseline(t[:10], values[:10], t[11:])[0]
        inside.append(quantiles[1] < values[11] < quantiles[-2])
    assert np.mean(inside) == pytest.approx(0.8, abs=0.04)


def test_a_backtest_sees_no_later_data():
    model = build_model(SIR, "sir")
    free = FREE | {"I(0)": {"bounds": [0.1, 5], "relative": True}}
    keys = {"model": "sir", "dataset": "d", "observe": "I", "free": free, "starts": 2}
    settings = StudySettings.model_validate(
        keys | {"noise": "normal", "correlation": "independent", "sampling": {"walkers": 16}}
    )
    truth = calib.simulate(model, range(30))["I"]
    values = np.random.default_rng(1).normal(truth, 5)
    same_past = (
        series_at(range(30), np.where(np.arange(30) > 24, later, values)) for later in (truth, 1e6)
    )
    (first, _), (second, _) = (
        backtest_from(24, Specification(settings, lambda s=s: (model, {"d": s}))) for s in same_past
    )
    assert [(row.time, row.method) for row in first][:5] == [
        ("25", "model"),
        ("25", "last value"),
        ("25", "log-linear"),
        ("25", "smoothing"),
        ("26", "model"),
    ]
    assert [row.q975 for row in first] == [row.q975 for row in second]
    assert first[0].within_95 and not second[0].within_95
    assert first[0].median == pytest.approx(truth[25], abs=5)
    assert first[0].q975 - first[0].q025 == pytest.approx(2 * 1.96 * 5, rel=0.2)


def test_an_extinct_epidemic_forecasts_zero_counts():
    model = DECAY | {"equations": {}, "flows": {"loss": {"from": "y", "rate": "k*y"}}}
    _, problem = study(model, observe={"flow": "loss"}, noise="poisson")
    rows = problem.rows(np.linspace(0.2, 1, 50)[:, None])
    (made,) = forecast(problem, rows, 100, np.random.default_rng(1))
    assert (made.curves > 0).all() and not made.observations[:, 50:].any()


def test_normal_noise_forecasts_no_negative_count():
    _, problem = study(noise="normal")
    (made,) = forecast(
        problem, np.tile(problem.row({"noise_sd": 30}), (500, 1)), 20, np.random.default_rng(1)
    )
    assert made.observations.min() == 0


def test_a_forecast_ends_its_periods_after_the_last_fitted_value():
    series = series_at(range(30), np.ones(30))
    problem = toy_problem(replace(series, used=series.starts < 10))
    assert timeline_to(problem.observations[0], 4).labels[-1] == "13"


@pytest.mark.parametrize(("halved", "recent"), [(1, True), (8, False)])
@pytest.mark.long
def test_a_fall_in_the_last_reports_is_not_taken_to_last_until_several_show_it(halved, recent):
    mean = 20 * causes.outbreak(lambda t: 0.9, 41).onsets
    cases = causes.counted(mean[:40], np.random.default_rng(1))
    cases[-halved:] //= 2
    fit = fit_study(causes.added(cases))
    assert any("the last value alone" in text for text in warnings(fit)) == recent
    ahead = calib.forecast(calib.sample(fit), 1).series[0].new
    assert ahead.q025[-1] < mean[40] / 2 < ahead.q975[-1]
    assert (mean[40] < ahead.q975[-1]) == recent


def test_smoothing_is_calibrated_on_a_walk_with_a_season():
    random, inside = np.random.default_rng(1), []
    for _ in range(200):
        logs = np.tile([1.0, 0, -1, 0], 16)[:63] + random.normal(0, 0.1, 63).cumsum()
        quantiles = smoothing(np.arange(60.0), np.exp(logs[:60]), np.array([62.0]), 4)[0]
        inside.append(quantiles[1] < np.exp(logs[-1]) < quantiles[-2])
    assert np.mean(inside) == pytest.approx(0.8, abs=0.08)


def test_no_count_passes_the_population():
    _, problem = study(DECAY | {"equations": {"y": "k*y"}})
    rows = np.tile(problem.row({"noise_sd": 0.5}), (200, 1))
    (made,) = forecast(problem, rows, 20, np.random.default_rng(1), population=5000)
    assert made.curves.max() == made.observations.max() == 5000
    assert made.curves[0, 10] == pytest.approx(100 * np.exp(2), rel=1e-4)


@pytest.mark.parametrize(("level", "limit"), [(100, 5), (0.01, None)])
def test_the_limit_is_where_the_band_spans_a_hundredfold_and_passes_the_data(level, limit):
    first = study()[1].observations[0]
    # The band spans a factor of exp(0.85 k) at k periods ahead, and log(100) is 4.6.
    logs = np.outer(stats.norm.ppf(np.linspace(0, 1, 2001)[1:-1]), 0.85 / 3.92 * np.arange(-5, 11))
    values = level * np.exp(logs)
    assert limit_of(first, Paths(timeline_to(first, 10), values, values)) == limit


def test_past_its_limit_a_forecast_keeps_its_rows_and_quotes_no_number(finished):
    made = calib.load_results("results/toy").forecast
    made = made.changed(series=(made.series[0].changed(limit=3),))
    quoted, cut = outlook(made)
    assert "for 2020-03-27 is" in quoted and cut.startswith("From 2020-03-28 on")
    assert made.to_frame().telling.tolist() == [True] * 27 + [False] * 7


@pytest.fixture(scope="module")
def counts_and_totals():
    """The same cases as two studies, and their posteriors."""
    model = build_model(SIR, "sir")
    new = np.random.default_rng(1).poisson(-np.diff(calib.simulate(model, range(31))["S"]))
    keys = {"model": "sir", "dataset": "d", "operator": "integer", "noise": "poisson", "starts": 2}
    keys |= {"free": {"beta": [0.1, 1]}, "sampling": {"walkers": 16}, "forecast": 4}
    keys |= {"target": {"reduction": 0.5, "below": 20, "by": 33}}
    return [
        Specification(
            StudySettings.model_validate(keys | {"observe": {"flow": "infection", **more}}),
            lambda values=values: (model, {"d": series_at(range(30), values)}),
        )
        for values, more in ((new, {}), (new.cumsum(), {"cumulative": True}))
    ]


def test_counts_and_their_totals_meet_a_target_alike(counts_and_totals):
    counts, totals = (
        calib.forecast(calib.sample(fit_study(each))).scenarios[0] for each in counts_and_totals
    )
    assert counts.probability == totals.probability == 1
    assert totals.reduction.median == pytest.approx(counts.reduction.median, rel=0.01)


def test_counts_and_their_totals_backtest_alike(counts_and_totals):
    counts, totals = (backtest_from(20, each)[0] for each in counts_and_totals)
    assert len(counts) == 4 * 4
    for key in ("observed", "q025", "q25", "median", "q75", "q975"):
        own, other = ([getattr(row, key) for row in each] for each in (counts, totals))
        assert own == pytest.approx(other, abs=1)  # quantiles of counts are whole numbers


def test_an_origin_before_a_dated_step_does_without_it():
    settings, problem = study(changes={"k": {"steps": [4]}})
    assert settings_at(2, problem, settings).changes == {}
    assert settings_at(3, problem, settings).changes == settings.changes
