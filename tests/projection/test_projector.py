"""Scenarios, outcomes and targets at known values, against closed forms and SciPy."""

import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from calib.config.schema import StudySettings, input_key
from calib.errors import InputError
from calib.forecasting.plans import without_plans
from calib.models.load import build_model
from calib.problem.build import build_problem
from calib.projection.limit import limit_of
from calib.projection.outcomes import REPORTED
from calib.projection.projector import projector_of
from calib.projection.scenarios import Switch, switched
from validation.toy import series_at

DECAY = {
    "time_unit": "day",
    "states": {"I": 100},
    "parameters": {"beta": 0.2},
    "equations": {"I": "-beta*I"},
}
FLOWS = {
    "infection": {"from": "S", "to": "I", "rate": "beta*S*I/N", "new_infection": True},
    "recovery": {"from": "I", "to": "R", "rate": "gamma*I"},
    "vaccination": {"from": "S", "to": "R", "rate": "doses"},
}
SIR = {
    "time_unit": "day",
    "states": {"S": 9990, "I": 10, "R": 0},
    "parameters": {"beta": 0.4, "gamma": 0.2, "doses": 0},
    "define": {"N": "S + I + R"},
    "flows": FLOWS,
}
CASES = {"flow": "infection"}


def sir_with(rate, **parameters):
    flows = FLOWS | {"infection": FLOWS["infection"] | {"rate": rate}}
    return SIR | {"flows": flows, "parameters": SIR["parameters"] | parameters}


def posed(model=SIR, tables=None, **keys):
    """A study of ten values, projected for twenty more."""
    base = {"model": "m", "dataset": "d", "observe": "I", "free": {"beta": [0, 9]}, "forecast": 20}
    inputs = {name: name for name in tables or {}}
    settings = StudySettings.model_validate(base | {"inputs": inputs} | keys)
    series = {"d": series_at(range(10), [10, 12, 15, 14, 22, 27, 25, 40, 49, 45])}
    series |= {input_key(name): tables[name] for name in inputs}
    return projector_of(build_problem(settings, build_model(model, "m"), series), settings)


def run(projector, change=None, start=12, rows=None, **values):
    problem = projector.problem
    rows = problem.row(values) if rows is None else rows
    switch = Switch(problem.dynamics, problem.columns(rows))
    if change:
        keys = {"scenarios": {"s": {"from": start, "change": change}}}
        whole = StudySettings(model="m", dataset="d", observe="I", free={"x": [0, 1]}, **keys)
        switch = switched(problem, whole.scenarios["s"], rows)
    future = projector.run(switch, with_states=True)
    return future, limit_of(projector, future, switch.columns, switch.start)


def true_cases(beta):
    def rates(t, y):
        return [-(new := beta(t) * y[0] * y[1] / 1e4), new - 0.2 * y[1]]

    solved = solve_ivp(rates, (0, 30), [9990, 10], t_eval=range(31), rtol=1e-9, max_step=0.1)
    return -np.diff(solved.y[0])


@pytest.mark.parametrize("change", [0.6, {"times": 3}])
def test_a_scenario_changes_a_rate_from_its_date(change):
    projector = posed(DECAY, target={"reduction": 0.9, "below": 2, "by": 35})
    future, _ = run(projector, {"beta": change}, 7)
    t = np.arange(36)
    exact = 100 * np.exp(-0.2 * t - 0.4 * np.maximum(t - 7, 0))
    assert future.curves[REPORTED][0] == pytest.approx(exact, rel=1e-4, abs=1e-4)
    assert future.totals[REPORTED] == pytest.approx([exact.sum()], rel=1e-4)
    assert 1 - future.judged["target"] == pytest.approx([exact[35] / exact[2]], abs=1e-6)


def test_a_scenario_keeps_the_memory():
    """With a constant inflow k, y = y0 + k·t^a/Γ(a+1); a change adds the same from its date."""
    projector = posed(DECAY | {"equations": {"I": "beta"}, "raise_to_order": True})
    future, _ = run(projector, {"beta": 4}, 7, order=0.5)
    t = np.arange(30)
    rise = 0.2**0.5 * np.sqrt(t) + (2 - 0.2**0.5) * np.sqrt(np.maximum(t - 7, 0))
    assert future.curves[REPORTED][0] == pytest.approx(100 + rise * 2 / np.sqrt(np.pi), rel=1e-5)


BY_R0 = sir_with("beta*S*I/N", R0=2, beta="R0*gamma")
AS_EQUATIONS = {key: value for key, value in SIR.items() if key != "flows"} | {
    "equations": {"S": "-beta*S*I/N", "I": "(beta*S/N - gamma)*I", "R": "gamma*I"},
    "new_infections": {"I": "beta*S*I/N"},
}


@pytest.mark.parametrize(
    ("model", "free", "changing", "change", "later"),
    [
        (SIR, "beta", "transmission", {"beta": 0.3}, 0.3),
        (SIR, "beta", "beta", {"beta": 0.3}, 0.3),
        (SIR, "beta", "transmission", {"beta": {"times": 1.5}}, 0.24),
        (SIR, "gamma", "transmission", {"beta": 0.3, "gamma": 0.2}, 0.3),
        (AS_EQUATIONS, "beta", "transmission", {"beta": 0.3}, 0.3),
        (BY_R0, "R0", "transmission", {"R0": 1.5}, 0.3),
        (BY_R0, "R0", "R0", {"beta": 0.3}, 0.3),
        (BY_R0, "R0", "transmission", {"gamma": 0.2}, 0.16),
        (sir_with("(1 - u)*beta*S*I/N", u=0), "beta", "transmission", {"u": 0.5}, 0.08),
        (sir_with("masks*beta*S*I/N", masks=1), "beta", "transmission", {"masks": 0.5}, 0.08),
    ],
)
def test_a_new_value_is_the_rate_in_force_after_a_lockdown(model, free, changing, change, later):
    changes = {changing: {"steps": [5]}}
    projector = posed(model, observe={"change": "-S"}, free={free: [0, 9]}, changes=changes)
    future, _ = run(projector, change, **{f"step1({changing})": 0.4})
    truth = true_cases(lambda t: 0.4 if t < 5 else 0.16 if t < 12 else later)
    assert future.curves[REPORTED][0] == pytest.approx(truth, rel=1e-3)


def test_a_new_value_is_refused_where_either_of_two_rates_may_have_changed():
    keys = {"changes": {"transmission": "smooth"}, "free": {"gamma": [0, 1]}}
    with pytest.raises(InputError, match="any of beta and masks"):
        posed(
            sir_with("masks*beta*S*I/N", masks=1),
            scenarios={"s": {"from": 12, "change": {"masks": 0.5}}},
            **keys,
        )


@pytest.mark.parametrize("order", [1, 0.7])
def test_a_campaign_is_the_same_as_a_plan_and_as_a_scenario(order):
    model = sir_with("(1 - cut)*beta*S*I/N/(1 + other)") | {"inputs": {"cut": 0, "other": 0}}
    none, campaign = (series_at(range(15), size * (np.arange(15) >= 10)) for size in (0, 0.5))
    unplanned, planned = (posed(model, {"cut": each, "other": none}) for each in (none, campaign))
    for (one, _), (other, _) in (
        (run(planned, order=order), run(unplanned, {"cut": 0.5}, 10, order=order)),
        (run(planned, {"cut": 0}, 10, order=order), run(unplanned, order=order)),
    ):
        assert one.curves[REPORTED] == pytest.approx(other.curves[REPORTED], rel=1e-3)
    assert without_plans(unplanned.problem) is unplanned.problem
    assert without_plans(planned.problem) is not planned.problem


def test_outcomes_and_targets_are_before_reporting():
    projector = posed(
        observe=CASES,
        set={"reporting": 0.5},
        changes={"reporting": {"steps": [5]}},
        outcomes={"new": CASES, "ill": {"share": "I"}, "over": "R"},
        target={"reduction": 0.5, "below": 2, "by": 9},
        targets={"few": {"outcome": "ill", "under": 5, "by": 20}},
    )
    future, _ = run(projector, **{"step1(reporting)": 0.07})
    truth = true_cases(lambda t: 0.4)
    assert future.curves["new"][0] == pytest.approx(truth, rel=1e-4)
    assert future.curves[REPORTED][0, 5:] == pytest.approx(0.035 * truth[5:], rel=1e-4)
    assert future.judged["target"] == pytest.approx([1 - truth[9] / truth[2]], rel=1e-4)
    assert future.curves["ill"] == pytest.approx(future.states["I"] / 100, rel=1e-6)
    assert future.judged["few"] == pytest.approx(future.states["I"][:, 20] / 100, rel=1e-6)
    assert future.totals["over"] == pytest.approx(future.states["R"][:, -1])


def test_below_order_one_a_named_flow_averts_the_people_who_stay_susceptible():
    projector = posed(outcomes={"new": CASES, "spared": {"change": "S"}})
    before, after = (run(projector, each, order=0.7)[0].totals for each in (None, {"beta": 0.1}))
    assert before["new"] - after["new"] == pytest.approx(after["spared"] - before["spared"], 1e-3)


def test_below_order_one_a_flow_that_was_fitted_averts_what_its_series_does():
    future, _ = run(posed(observe=CASES, outcomes={"new": CASES}), {"beta": 0.1}, order=0.7)
    assert future.totals["new"] == pytest.approx(future.totals[REPORTED])


def test_a_share_leaves_out_another_species():
    model = SIR | {"states": SIR["states"] | {"flies": 1e6}, "define": {"N": "1e4 + 0*S"}}
    model["flows"] = FLOWS | {"swatted": {"from": "flies", "rate": "gamma*flies"}}
    future, _ = run(posed(model, outcomes={"ill": {"share": "I + R"}}))
    assert future.curves["ill"][0, 0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("keys", "change", "reason"),
    [
        ({}, {"doses": 2000}, "S goes negative"),
        ({}, {"gamma": -0.01}, "the flow recovery goes negative"),
        ({"population": 500}, None, "more people than the study's `population`"),
        ({"set": {"S(0)": 1e9}}, {"beta": 1}, "no `population` bounds them"),
        ({"set": {"S(0)": 1e6}}, {"beta": 1}, None),
        ({"population": 1e4}, {"beta": 3}, None),
    ],
)
def test_a_projection_ends_where_it_becomes_impossible(keys, change, reason):
    _, limit = run(posed(**keys), change)
    assert limit is None if reason is None else reason in limit.reason and limit.at >= 12


def test_a_projection_ends_where_its_band_says_nothing():
    projector = posed(set={"S(0)": 1e8}, changes={"beta": {"steps": [9]}}, population=1e8)
    problem = projector.problem
    for spread, ends in ((1.0, True), (0.1, False)):
        rows = problem.rows_from({"step1(beta)": np.linspace(1 - spread, 1 + spread, 100)})
        assert (run(projector, rows=rows)[1] is not None) == ends


def test_a_distant_target_needs_little_memory():
    projector = posed(DECAY, target={"reduction": 0.5, "below": 0, "by": 29_000})
    rows = projector.problem.rows_from({"beta": np.linspace(0, 1e-4, 600)})
    tracemalloc.start()
    future, _ = run(projector, rows=rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert future.judged["target"] == pytest.approx(-np.expm1(-29_000 * rows[:, 1]), abs=1e-4)
    assert peak < 300e6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"targets": {"t": {"outcome": "x", "under": 1, "by": 20}}}, "no outcome 'x'. Define it"),
        ({"outcomes": {"x": {"flow": "infectoin"}}}, "outcomes.x: .* Did you mean 'infection'"),
        ({"target": {"reduction": 0.5, "below": 9, "by": 5}}, "`by` is not after `below`"),
        ({"target": {"reduction": 0.5, "below": -3, "by": 5}}, "before the study starts"),
        ({"target": {"reduction": 0.5, "below": 0, "by": 1e9}}, "too far ahead"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        posed(**keys)
