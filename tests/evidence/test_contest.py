from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.evidence.contest import verdict_of
from calib.evidence.likelihood_ratio import LikelihoodRatio, simulated
from calib.evidence.order_test import _missed_start, first_step, order_test
from calib.evidence.records import OrderTest, ProfileCurve, Verdict
from calib.findings.evidence import verdict
from calib.findings.fit import form
from calib.fitting import forms
from calib.fitting.records import CandidateRecord, Form, Maximum
from calib.fitting.study import fit_study
from calib.models.load import build_model
from validation import causes, rt
from validation.toy import FREE, SIR, series_at, toy_problem, toy_specification

RIVALS = (Form.CONSTANT, Form.TRANSMISSION_STEP, Form.SMOOTH_TRANSMISSION, Form.SMOOTH_REPORTING)
AT_ONE = Maximum(values={}, log_likelihood=0)


def drawn(order, **values):
    problem = simulated(
        toy_problem(), {"order": order, "noise_sd": 0.03} | values, np.random.default_rng(1)
    )
    return problem.observations[0].series


@pytest.mark.parametrize(
    ("p", "leads", "low", "expected"),
    [
        (0.01, [9, 5, 4, 4], 0.6, Verdict.BELOW_ONE),
        (0.01, [9, 5, 3.2, 4], 0.6, Verdict.BORDERLINE),
        (0.01, [9, 5, 2.9, 4], 0.6, Verdict.BORDERLINE),
        (0.01, [9, 1.9, 4, 3], 0.6, Verdict.TRANSMISSION_STEP),
        (0.01, [9, 5, -2, 3], 0.6, Verdict.SMOOTH_TRANSMISSION),
        (0.01, [9, 5, -20, -21], 0.6, Verdict.BETTER_SMOOTH_TRANSMISSION),
        (0.01, [9, 5, 4, 1], 0.6, Verdict.SMOOTH_REPORTING),
        (0.01, [1, 5, 4, 3], 0.6, Verdict.CONSTANT),
        (0.01, [9, np.inf, np.inf, 5], 0.6, Verdict.NO_RIVAL),
        (0.3, [0, 5, 4, 3], 0.95, Verdict.CONSISTENT),
        (0.3, [0, 5, 4, 3], 0.7, Verdict.CANNOT_TELL),
        (0.3, [0, 5, 4, 3], None, Verdict.CANNOT_TELL),
        (0.3, [0, -9, 4, 3], 0.95, Verdict.BETTER_TRANSMISSION_STEP),
    ],
)
def test_verdicts(p, leads, low, expected):
    rows = zip((Form.FRACTIONAL, *RIVALS), (0, *leads), strict=True)
    contest = [CandidateRecord(form=f, log_evidence=-lead, misfit=1, curve=[]) for f, lead in rows]
    profile = ProfileCurve(estimate=1, low=low, high=None, values=[], log_likelihood=[])
    test = OrderTest.model_construct(contest=tuple(contest), profiles={"order": profile})
    assert verdict_of(test, p) == expected
    assert expected.startswith("evidence") == (expected == Verdict.BELOW_ONE)
    if expected.rival:
        test = test.model_copy(update={"verdict": expected, "p_value": p, "at_one": AT_ONE})
        sentence = verdict(None, test.model_copy(update={"profiles": {}}))
        assert ("explained better" in sentence) == ("explained better" in expected)


def test_a_claim_needs_both_estimates_of_the_evidence():
    contest = [
        CandidateRecord(form=Form.FRACTIONAL, log_evidence=0, misfit=1, curve=[]),
        CandidateRecord(form=Form.CONSTANT, log_evidence=-9, misfit=1, curve=[]),
        CandidateRecord(form=RIVALS[2], log_evidence=-4.4, laplace=-3.2, misfit=1, curve=[]),
    ]
    test = OrderTest.model_construct(contest=tuple(contest), profiles={})
    assert verdict_of(test, 0.01) == Verdict.BORDERLINE


@pytest.mark.parametrize(
    ("misfits", "expected"),
    [
        ([2.0, 4.2, 1.8, 0.8, 0.9], Verdict.SMOOTH_TRANSMISSION),  # as usa_seicr has them
        ([1.4, 4.2, 1.8, 0.8, 0.9], Verdict.BELOW_ONE),
        ([1.7, 4.2, 1.8, 1.9, 1.9], Verdict.BELOW_ONE),
        ([2.0, 4.2, 1.8, 1.9, 1.9], Verdict.TRANSMISSION_STEP),
    ],
)
def test_a_curve_that_strays_does_not_beat_a_rival_that_follows_the_data(misfits, expected):
    rows = zip((Form.FRACTIONAL, *RIVALS), (0, 8, 7.7, 4.1, 4), misfits, strict=True)
    contest = [
        CandidateRecord(form=f, log_evidence=-lead, misfit=m, curve=[]) for f, lead, m in rows
    ]
    test = OrderTest.model_construct(contest=tuple(contest), profiles={})
    assert verdict_of(test, 0.001) == expected


def test_memory_is_found_and_distancing_is_not_taken_for_it():
    assert causes.verdict(0, "memory")[1] == Verdict.BELOW_ONE
    assert order_test(causes.fit_of(0, "distancing")).verdict.names_a_change


@pytest.mark.long
def test_reporting_that_grows_and_settles_is_not_taken_for_memory():
    p, found = causes.verdict(1, "more testing")
    assert p < 0.01 and found.names_a_change


@pytest.mark.long
def test_the_order_does_not_win_by_quantities_that_its_rivals_lack():
    random = np.random.default_rng([3, 0, 3])
    cases = causes.NEW_CASES[causes.WRONG_DISEASE](random)
    test = order_test(fit_study(causes.added(cases, "sacr", "lognormal")))
    support = {candidate.form: candidate.log_evidence for candidate in test.contest}
    # With all of its quantities, the step's rival contains the constant one.
    assert support[Form.TRANSMISSION_STEP] > support[Form.CONSTANT] - 3


def test_a_step_in_reporting_is_chosen_at_its_date_and_its_size():
    random = np.random.default_rng(1)
    mean = 20 * causes.outbreak(lambda t: 0.9, 50).onsets * np.where(np.arange(50) >= 30, 3, 1)
    fit = fit_study(causes.added(causes.counted(mean, random)))
    assert fit.choice.form == Form.REPORTING_STEP and fit.order == 1
    assert fit.parameters["step1(reporting)"] == pytest.approx(3, rel=0.1)
    assert "in 2021-03-31" in form(fit)


def test_constant_rates_stand_where_nothing_changes_and_the_contest_resumes_that_table(monkeypatch):
    counts = causes.counted(causes.outbreak(lambda t: 1.4, 40).onsets, np.random.default_rng(1))
    fit = fit_study(causes.added(counts, noise="lognormal"))
    assert not fit.factors
    for search in ("transmission_step", "smooth_transmission", "with_reporting_step"):
        monkeypatch.delattr(forms, search)
    contest = {candidate.form: candidate.log_evidence for candidate in order_test(fit).contest}
    for row in fit.choice.candidates:  # the correlation's prior is wider there
        assert contest[row.form] == pytest.approx(row.log_evidence + np.log(0.7 / 0.99), abs=0.3)


def test_a_constant_series_and_a_computed_one_get_no_claim():
    free = FREE | {"I(0)": [1, 100]}
    flat = toy_specification(series_at(range(12), [7] * 12), noise="normal", free=free, starts=2)
    test = order_test(fit_study(flat))
    assert (test.verdict, test.p_value) == (Verdict.CANNOT_TELL, 1)
    computed = replace(toy_specification(drawn(0.7), starts=2), computed=True)
    assert order_test(fit_study(computed)).verdict == Verdict.COMPUTED


def test_a_jump_that_only_lifts_the_first_value_earns_no_verdict():
    """The data are of order 1, and I(0) is fixed at a third of the truth."""
    keys = {"operator": "caputo-fabrizio", "starts": 2}
    fit = fit_study(toy_specification(drawn(1, **{"I(0)": 30}), **keys))
    ratio = first_step(fit)
    assert ratio.p_value < 0.001 and _missed_start(ratio) == "synthetic"
    leads = zip((Form.FRACTIONAL, *RIVALS), (0, 9, 9, 9, 9), strict=True)
    contest = [CandidateRecord(form=f, log_evidence=-lead, misfit=1, curve=[]) for f, lead in leads]
    test = OrderTest.model_construct(
        contest=tuple(contest), profiles={}, missed_start="synthetic", at_one=AT_ONE, p_value=0
    )
    test = test.model_copy(update={"verdict": verdict_of(test, 0)})
    assert test.verdict == Verdict.MISSED_START and "free: {I(0): [" in verdict(fit, test)
    advised = toy_specification(drawn(1, **{"I(0)": 30}), free=FREE | {"I(0)": [3, 300]}, **keys)
    ratio = first_step(fit_study(advised))
    assert ratio.p_value > 0.05 and not _missed_start(ratio)


def test_a_bound_on_the_correlation_does_not_reach_the_test():
    truth = {"order": 1, "noise_sd": 0.05, "noise_rho": 0.9}
    problem = simulated(toy_problem(correlation="ar1"), truth, np.random.default_rng(4))
    series, keys = problem.observations[0].series, {"correlation": "ar1", "starts": 2}
    wide, bounded = (
        first_step(fit_study(toy_specification(series, free=FREE | more, **keys)))
        for more in ({}, {"noise_rho": [0, 0.3]})
    )
    assert bounded.at_one.values["noise_rho"] > 0.5
    assert bounded.statistic == pytest.approx(wide.statistic, abs=0.02)
    assert bounded.profiles[0].cutoff == pytest.approx(wide.profiles[0].cutoff, rel=0.01)


def test_bounds_that_exclude_a_better_order_one_are_named():
    fit = fit_study(toy_specification(drawn(1), free=FREE | {"order": [0.5, 0.8]}, starts=2))
    assert "exclude 1, and order 1 fits better" in verdict(fit, order_test(fit))


def test_a_maximum_at_order_one_has_a_p_value_of_one():
    problem = toy_problem()
    free, one = (
        Maximum(values=problem.values | {"order": a}, log_likelihood=x)
        for a, x in ((1 - 4e-13, 0.006), (1, 0))
    )
    assert LikelihoodRatio(problem, free, one).p_value == 1


def test_without_marked_infections_there_is_no_evidence():
    flows = {
        name: {k: v for k, v in flow.items() if k != "new_infection"}
        for name, flow in SIR["flows"].items()
    }
    model = build_model(SIR | {"flows": flows}, "unmarked")
    keys = {"observe": "I", "noise": "lognormal", "free": FREE, "starts": 2}
    fit = calib.fit(model, drawn(0.7, beta=0.9), **keys)
    test = calib.order_test(fit)
    assert test.verdict == Verdict.NO_RIVAL and "new_infection: true" in verdict(fit, test)


@pytest.mark.long
def test_rt_is_within_its_interval_while_a_lockdown_takes_hold():
    found = rt.coverage(1, "lockdown")
    assert found["converged"] and found["within_95"] >= 0.95
