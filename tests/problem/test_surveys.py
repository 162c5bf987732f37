"""Surveys as data, on a model of one rate, in which a share 1 - exp(-force t) is infected."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import calib
from calib.api.inference import _specification
from calib.errors import InputError
from calib.findings.dates import period_at
from calib.findings.stages import findings_of
from calib.models.load import build_model

CATALYTIC = {
    "states": {"S": 1000, "R": 0},
    "parameters": {"force": 0.05},
    "flows": {"infection": {"from": "S", "to": "R", "rate": "force*S"}},
}
STUDY = {"observe": {"share": "R"}, "operator": "integer", "free": {"force": [0.001, 0.5]}}
COUNTS = {"time": [5, 10, 20], "positive": [9, 30, 33], "tested": [50, 80, 50]}


def survey(columns, **options):
    return calib.read_series(pd.DataFrame(columns), survey=True, **options)


def problem_of(data, model=CATALYTIC, **keys):
    return _specification(build_model(model, "catalytic"), data, STUDY | keys).problem


def at(problem, **values):
    row = problem.row(values)
    return problem.curves(row, 1e-8)[0][0], problem.log_likelihood(row)[0]


def test_the_likelihoods_are_scipys():
    positive, tested = np.array(COUNTS["positive"]), np.array(COUNTS["tested"])
    share = 1 - np.exp(-0.04 * np.array(COUNTS["time"]))
    a, b = 1 / (0.3**2 * (1 - share)), 1 / (0.3**2 * share)
    percents = {"time": COUNTS["time"], "percent": 100 * positive / tested}
    for columns, noise, logs in (
        (COUNTS, None, stats.binom.logpmf(positive, tested, share)),
        (COUNTS, "beta-binomial", stats.betabinom.logpmf(positive, tested, a, b)),
        (percents, None, stats.beta.logpdf(positive / tested, a, b)),
    ):
        problem = problem_of(survey(columns), noise=noise)
        assert at(problem, force=0.04, noise_dispersion=0.3)[1] == pytest.approx(logs.sum(), 1e-3)


def test_a_span_is_the_mean_over_it():
    problem = problem_of(survey({"time": ["1988-1994"], "percent": [50]}), origin="1980")
    mean = integrate.quad(lambda t: 100 * (1 - np.exp(-0.1 * t)), 8, 15)[0] / 7
    assert at(problem, force=0.1)[0] == pytest.approx([mean], 1e-5)


def test_each_row_has_its_own_ages():
    model = CATALYTIC | {"ages": [0, 10, 20], "states": {"S": [90, 60, 50], "R": [10, 40, 150]}}
    rows = {"time": 0, "ages": ["0-9", "20+", "5-19", ""], "percent": 10}
    assert at(problem_of(survey(rows), model))[0] == pytest.approx([10, 75, 30, 50])


@pytest.mark.parametrize(
    ("columns", "keys", "cause"),
    [
        (COUNTS, {"observe": "R"}, "a share of people"),
        (COUNTS, {"noise": "lognormal"}, "cannot have this noise"),
        (COUNTS, {"changes": "auto"}, "needs a case series"),
        (COUNTS | {"ages": "1-4"}, {}, "the model has no ages"),
        ({"time": [5], "percent": [9]}, {"noise": "binomial"}, "needs a size"),
    ],
)
def test_what_does_not_suit_a_survey_is_refused(columns, keys, cause):
    with pytest.raises(InputError, match=cause):
        problem_of(survey(columns), **keys)


def test_one_row_gives_the_posterior_of_quadrature_and_foretells_the_others():
    fit = calib.fit(build_model(CATALYTIC, "catalytic"), survey(COUNTS, end=5), **STUDY)
    assert fit.values["force"] == pytest.approx(-np.log(1 - 9 / 50) / 5, 1e-3)
    assert period_at(fit, 0) == "0" and not findings_of(fit).warnings
    posterior, grid = calib.sample(fit), np.linspace(0.001, 0.5, 20_000)
    mass = stats.binom.pmf(9, 50, 1 - np.exp(-5 * grid)).cumsum()
    exact = np.interp([0.025, 0.5, 0.975], mass / mass[-1], grid)
    found = posterior.marginals["force"]
    assert posterior.trusted
    assert [found.q025, found.median, found.q975] == pytest.approx(exact, 0.06)
    tables = calib.forecast(posterior, outcomes={"ever": {"share": "R"}}).tables()
    rows = tables["surveys.csv"]
    assert rows["used"].tolist() == [True, False, False]
    assert rows["median"][2] == pytest.approx(100 * (1 - np.exp(-20 * exact[1])), 0.03)
    assert (rows["new_q025"] < rows["q025"]).all() and (rows["q975"] < rows["new_q975"]).all()
    assert tables["metrics.csv"]["n"].tolist() == [1, 2]
    assert tables["outcomes.csv"]["time"].tolist() == [str(t) for t in range(16)]


def test_a_model_that_cannot_give_the_shares_does_not_fit():
    falling = survey({"time": [5, 10, 20, 30], "percent": [60, 30, 8, 2]})
    fit = calib.fit(build_model(CATALYTIC, "catalytic"), falling, **STUDY)
    with pytest.warns(UserWarning, match="does not fit"):
        assert not calib.sample(fit).fits


def test_a_survey_gives_the_reporting_that_cases_alone_leave_open():
    """The cases of so slow an epidemic show only the product of the force and the reporting."""
    t = np.arange(10)
    cases = pd.DataFrame(
        {"t (years)": t, "cases": 0.25e5 * -np.diff(np.exp(-0.002 * np.arange(11)))}
    )
    seen = survey({"time": [8], "positive": [159], "tested": [10_000]})
    fit = calib.fit(
        build_model(CATALYTIC | {"states": {"S": 1e5, "R": 0}}, "catalytic"),
        {"ever": seen, "cases": calib.read_series(cases.round())},
        observe={"ever": {"share": "R"}, "cases": {"flow": "infection"}},
        operator="integer",
        free={"force": [1e-4, 0.5], "reporting(cases)": [0.01, 1]},
    )
    assert [each.survey for each in fit.series] == [False, True]
    assert fit.values["reporting(cases)"] == pytest.approx(0.25, 0.05)
    assert fit.metrics == fit.series[0].metrics  # a percent is not pooled with counts
    assert fit.size == 11
