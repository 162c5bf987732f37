"""What a study leaves unsaid is settled alike for `calib add`, a config and `calib.fit`."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import calib
from calib.config.studies import load_project
from calib.errors import InputError
from calib.models.load import build_model
from calib.problem.build import build_problem, problem_of
from validation.toy import SIR, series_at, toy_problem, toy_specification

NEW = [3, 5, 9, 14, 22, 31, 28, 21, 15, 9, 6, 2]
KEYS = {"observe": {"flow": "infection"}, "free": {"beta": [0.1, 2]}}


@pytest.mark.parametrize(
    ("times", "values", "flags", "keys", "words"),
    [
        ("day", np.cumsum(NEW), [], {}, "look like running totals"),
        ("t", NEW, [], {}, "nothing says what they count"),
        ("day", NEW, ["--population", "100"], {"population": 100}, "100 people are too few"),
    ],
)
def test_every_door_refuses_the_same(toy, times, values, flags, keys, words):
    table = pd.DataFrame({times: range(len(values)), "cases": values})
    table.to_csv("new.csv", index=False)
    added = toy.calib("add", "new.csv", "--name", "a", "--infectious", "5d", *flags, status=2)
    assert words in added.stderr
    with pytest.raises(InputError, match=words):
        calib.fit("sir", table, **KEYS, **keys)
    study = {"dataset": "new", "model": "sir", **KEYS, **keys}
    config = {"datasets": {"new": {"file": "new.csv"}}, "studies": {"a": study}}
    (toy.path / "config/config.yaml").write_text(json.dumps(config))
    with pytest.raises(InputError, match=words):
        problem_of(load_project().study("a"))


def test_a_unit_in_the_header_is_taken():
    table = pd.DataFrame({"t (weeks)": range(len(NEW)), "cases": NEW})
    fit = calib.fit("sir", table, starts=1, **KEYS)
    assert fit.problem.main.periods.ends[-1] == pytest.approx(7 * len(NEW))


@pytest.mark.parametrize(
    ("keys", "title"),
    [
        ({}, "negative binomial AR(1)"),
        ({"correlation": "independent"}, "negative binomial"),
        ({"noise": "normal"}, "normal"),
        ({"set": {"noise_sd": 3}}, "normal"),
        ({"noise": "lognormal", "correlation": "ar1"}, "lognormal AR(1)"),
    ],
)
def test_a_study_keeps_the_noise_that_it_names(keys, title):
    problem = toy_problem(series_at(range(12), NEW), **{"noise": None} | keys)
    assert problem.main.noise.title == title


@pytest.mark.parametrize(
    ("rate", "said", "floor"), [("20", None, True), ("20", False, False), ("S/9", None, False)]
)
def test_people_are_kept_above_zero_where_a_rate_could_take_them_below(rate, said, floor):
    doses = {"doses": {"from": "S", "to": "R", "rate": rate}}
    model = build_model(SIR | {"flows": SIR["flows"] | doses}, "doses")
    study = toy_specification(nonnegative=said)
    assert build_problem(study.settings, model, study.series).dynamics.nonnegative == floor


def test_a_negative_count_gets_one_warning():
    table = pd.DataFrame({"day": range(12), "cases": [*NEW[:5], -3, *NEW[6:]]})
    series = toy_problem(
        calib.read_series(table), observe={"flow": "infection"}, noise=None
    ).main.series
    assert [text for text in series.warnings if "negative" in text] == [
        "negative counts correct earlier reports, and are not fitted: 5"
    ]


def test_a_range_enters_the_likelihood_by_its_chance():
    values, hidden = np.array(NEW, dtype=float), np.array(NEW) < 10
    limits = np.array([np.where(hidden, 0, values), np.where(hidden, 9, values)])
    series = replace(series_at(range(12), limits.mean(axis=0)), limits=limits)
    problem = toy_problem(series, noise="poisson", residuals="deviance")
    law = stats.poisson(problem.curves(problem.row({}), problem.rtol)[0][0])
    expected = np.where(hidden, law.logcdf(9), law.logpmf(values)).sum()
    assert problem.log_likelihood(problem.row({})) == pytest.approx([expected])


def test_values_between_ranges_are_not_taken_for_a_correlated_run():
    hidden = np.arange(12) % 2 == 0
    limits = np.array([np.where(hidden, 0, 10), np.where(hidden, 9, 10)], dtype=float)
    series = replace(series_at(range(12), np.ceil(limits.mean(axis=0))), limits=limits)
    observation = toy_problem(series, noise="lognormal", correlation="ar1").observations[0]
    rho = np.array([[0.1], [0.9]])
    low, high = observation.log_likelihood(np.full((2, 12), 6.0), 0.4 * np.sqrt(1 - rho**2), rho)
    assert low == pytest.approx(high)
