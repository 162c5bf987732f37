"""Outbreaks that SciPy solved, whose R0 is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import calib
from calib.evidence.identifiability import identifiability
from calib.findings import reproduction as words
from calib.findings.forecast import outlook
from calib.findings.stages import findings_of
from calib.mathematics.headlines import findings_of as headlines_of
from calib.mathematics.reproduction import reproduction_over_time
from calib.sampling.bounds import cut_off
from calib.sampling.gate import Needs, is_determined, leaves_interval, withheld
from calib.sampling.records import Reason
from validation.toy import series_at, toy_problem

pytestmark = pytest.mark.filterwarnings("ignore:The residuals")
SEED = {"bounds": [1, 1e4], "prior": "log-uniform"}


def new_cases(beta, days, step=1):
    def rates(t, y):
        return [-beta * y[0] * y[1] / 1e6, (beta * y[0] / 1e6 - 0.2) * y[1]]

    times = np.arange(0, days + 1, step)
    return -np.diff(solve_ivp(rates, (0, days), [1e6, 200], t_eval=times, rtol=1e-9).y[0])


def sampled(curve, beta=(0.1, 3), step=1):
    counts = np.random.default_rng(1).poisson(curve)
    series = series_at(step * np.arange(len(counts)), counts)
    series = replace(series, ends=series.starts + step)
    keys = {"operator": "integer", "observe": {"flow": "infection"}, "noise": "poisson"}
    keys |= {"set": {"S(0)": 1e6}, "free": {"beta": [*beta], "I(0)": SEED}, "starts": 3}
    return calib.sample(calib.fit("sir", series, **keys), walkers=32)


def headlines(posterior):
    return headlines_of(posterior, reproduction_over_time(posterior, np.random.default_rng(1)))


def reasons(posterior):
    return [each.withheld for each in headlines(posterior).values()]


def verdicts(posterior):
    found = identifiability(posterior, posterior.fit.values, missed_start=False).quantities
    return {name: each.withheld or each.verdict for name, each in found.items()}


def respecified(posterior, **changes):
    source = replace(posterior.fit.source, **changes)
    return posterior.changed(fit=posterior.fit.changed(specification=source))


@pytest.fixture(scope="module")
def ordinary():
    return sampled(new_cases(0.4, 50))


def test_an_ordinary_outbreak_has_every_finding(ordinary):
    assert reasons(ordinary) == ["", "", ""]
    assert headlines(ordinary)["R0"].median == pytest.approx(2, abs=0.01)
    assert verdicts(ordinary) == {"beta": "determined", "I(0)": "determined"}


def test_computed_data_give_none_and_every_output_says_why(ordinary):
    computed = respecified(ordinary, computed=True)
    forecast = calib.forecast(computed, 2)
    assert [each.median for each in forecast.findings.values()] == [None] * 3
    assert set(verdicts(computed).values()) == {Reason.COMPUTED}
    assert set(forecast.tables()["rt.csv"]["withheld"]) == {Reason.COMPUTED}
    assert [text for text in findings_of(forecast).sentences if "R0" in text] == [
        "R0, the latest Rt and the latest growth rate are withheld: the data are computed."
    ]


def test_a_daily_series_of_an_unnamed_disease_has_only_its_growth_rate(ordinary):
    settings = ordinary.fit.source.settings.model_copy(update={"assumed_disease": "hepatitis B"})
    forecast = calib.forecast(respecified(ordinary, settings=settings), 2)
    assert [each.withheld for each in forecast.findings.values()] == [Reason.UNNAMED] * 2 + [""]
    assert words.for_disease(forecast) == ", for hepatitis B." and not words.numbers(forecast)


def test_a_bound_withholds_what_moves_with_it_and_nothing_else():
    posterior = sampled(new_cases(0.4, 50), beta=(0.1, 0.398))
    assert set(reasons(posterior)) == {"it moves with the bound of beta"}
    assert posterior.released["beta"] == pytest.approx((0.398, 0.4), abs=5e-4)
    # I(0) makes up for beta, though beta hardly varies among the draws.
    assert verdicts(posterior) == {"beta": "set by its bound", "I(0)": reasons(posterior)[0]}
    sound = posterior.changed(adequacy=(), released={})
    values = sound.problem.columns(sound.rows)
    unrelated = np.random.default_rng(1).normal(size=len(sound.rows))
    assert not withheld(sound, Needs.FIT, unrelated, values)
    assert withheld(sound, Needs.FIT, values["beta"], values) == reasons(posterior)[0]


def test_only_draws_that_pile_up_at_a_bound_that_could_be_wider_are_cut_off():
    problem = toy_problem(free={"beta": [0.1, 1], "gamma": [0, 1], "order": [0.5, 1]})
    random = np.random.default_rng(1)
    half, even = np.abs(random.normal(0, 0.02, 2000)), random.random(2000)

    def found(beta):
        draws = {"beta": beta, "gamma": half, "order": 1 - half, "noise_sd": 0.1 + half}
        return cut_off(problem, problem.rows_from(draws), None)

    assert found(1 - half) == {"beta": 1}
    assert found(0.95 - half) == found(0.1 + 0.9 * even) == {}


def test_a_number_that_levels_off_as_a_rate_vanishes_does_not_move_with_its_bound():
    random = np.random.default_rng(1)
    logs, noise = random.uniform(0, 4.5, 2000), random.normal(0, 1, 2000)
    levelling = np.minimum(np.exp(logs), 30) + 2 * noise
    assert leaves_interval(logs, levelling) and not leaves_interval(logs, levelling, True)
    assert leaves_interval(logs, logs + 0.2 * noise, True)


def test_an_outbreak_that_burns_out_is_not_too_fast_for_its_disease():
    assert headlines(sampled(new_cases(1.6, 25)))["R0"].median == pytest.approx(8, abs=0.03)


def test_periods_of_many_generations_give_no_r0():
    posterior = sampled(new_cases(0.202, 900, 90), step=90, beta=(0.19, 0.22))
    assert reasons(posterior) == [Reason.LONG_PERIODS, Reason.LONG_PERIODS, ""]


def test_noise_that_does_not_suit_gives_no_interval():
    scatter = np.random.default_rng(2).lognormal(0, 0.02, 50)
    assert reasons(sampled(new_cases(0.4, 50) * scatter))[0] == Reason.TOO_NARROW


def test_late_reports_withhold_the_latest_values_but_not_r0(ordinary):
    late = ordinary.changed(adequacy=(ordinary.adequacy[0].changed(short_tail=3),))
    assert reasons(late) == ["", Reason.INCOMPLETE, Reason.INCOMPLETE]
    flags = calib.forecast(late, 2).tables()["rt.csv"]["withheld"]
    assert flags.tolist() == [""] * 47 + [Reason.INCOMPLETE] * 3


@pytest.mark.parametrize(
    ("doubt", "reason"),
    [({"short_tail": 3}, Reason.INCOMPLETE), ({"too_narrow": True}, Reason.TOO_NARROW), ({}, "")],
)
def test_late_reports_or_narrow_noise_withhold_the_forecast(ordinary, doubt, reason):
    made = calib.forecast(ordinary.changed(adequacy=(ordinary.adequacy[0].changed(**doubt),)), 2)
    table, (said,) = made.to_frame(), outlook(made)
    assert table.withheld.tolist() == [""] * 50 + [reason] * 2
    assert table.telling.tolist() == [True] * 50 + [not reason] * 2
    assert reason in said and reason in made.heading()
    assert ("95% interval" in said) == (not reason)


def test_wide_bounds_do_not_make_a_wide_interval_determined():
    assert is_determined(0.2, 1e5, 1.9e5)
    assert not is_determined(0.2, 1e5, 3e6) and not is_determined(0.5, 1e5, 1.9e5)
