import numpy as np
import pytest

from calib.models.analysis.balance import check_balance
from calib.models.analysis.equilibria import find_equilibria
from calib.models.analysis.summary import analyse
from calib.models.load import load_model
from calib.models.setup import Setup
from calib.models.simulation import simulate
from calib.solvers.operators import OPERATORS

SPIRAL = """
states: {x: 10.01, y: 10}
equations: {x: 0.2*(x - 10) - (y - 10), y: (x - 10) + 0.2*(y - 10)}
"""


def test_endemic_equilibrium_matches_the_closed_form():
    free, endemic = find_equilibria(load_model("abci"), {"b": 20})
    assert list(free.state.values()) == pytest.approx([400, 0, 0, 400 * 0.02 / 0.03])
    susceptible = 0.062 * 0.092 / (0.005 * 0.01)
    assert endemic.state["A"] == pytest.approx(susceptible)
    assert endemic.state["C"] == pytest.approx((20 / susceptible - 0.05) / 0.005)
    caputo = OPERATORS["caputo"]
    assert (free.stability(caputo, 0.9), endemic.stability(caputo, 0.9)) == ("unstable", "stable")


def test_endemic_state_far_from_the_initial_values_is_found():
    state = find_equilibria(load_model("slacp"))[1].state
    assert state["C"] / state["A"] == pytest.approx(0.212 / (0.183 + 3.4857e-5))
    assert 0.1 * state["A"] + 3.4857e-5 * sum(state.values()) == pytest.approx(0.22996 + 0.54)


def test_backward_bifurcation_has_two_endemic_states(model_of):
    model = model_of("""
states: {S: 0.99, I: 0.01}
flows:
  infection: {from: S, to: I, rate: (0.5 + 5*I)*S*I, new_infection: true}
  recovery: {from: I, to: S, rate: I}
""")
    points = sorted(analyse(Setup.of(model))["equilibria"], key=lambda point: point["state"]["I"])
    assert [p["state"]["I"] for p in points] == pytest.approx(
        [0, *sorted(np.roots([5, -4.5, 0.5]))]
    )
    assert [p["stable"] for p in points] == [True, False, True]


def test_closed_sir_has_a_line_of_equilibria(sir):
    summary = analyse(Setup.of(sir, parameters={"beta": 0.25}))
    (point,) = summary["equilibria"]
    assert (point["state"], point["stability"]) == ({"S": 763, "I": 0, "R": 0}, "neutral")
    assert summary["balance"]["conserves_total"]


@pytest.mark.filterwarnings("ignore:.*goes negative")
@pytest.mark.parametrize("operator", ["caputo", "caputo-fabrizio", "atangana-baleanu"])
@pytest.mark.parametrize("order", [0.7, 0.98])
def test_stability_is_what_the_solver_finds(model_of, operator, order):
    model = model_of(SPIRAL)
    (point,) = find_equilibria(model)
    distance = np.hypot(*(simulate(model, [40], operator=operator, order=order).values[0] - 10))
    expected = "stable" if distance < 0.01 else "unstable"
    assert point.stability(OPERATORS[operator], order) == expected
    assert (expected == "stable") == (order == 0.7)


def test_growth_beyond_the_pole_is_not_called_stable():
    free = find_equilibria(load_model("slacp"), order=0.9)[0]
    assert free.stability(OPERATORS["caputo-fabrizio"], 0.9) == "singular"


@pytest.mark.parametrize(("name", "state"), [("slacp", "S"), ("wxyz", "W")])
def test_the_flow_that_overdraws_a_state_is_named(name, state):
    overdrafts = check_balance(load_model(name)).can_go_negative
    assert {key: found.flows for key, found in overdrafts.items()} == {state: ["vertical"]}


@pytest.mark.parametrize("name", ["seictvr", "abci", "seicr"])
def test_sound_models_raise_no_alarm(name):
    balance = check_balance(load_model(name))
    assert not balance.can_go_negative
    assert not balance.total_grows_with


def test_a_sign_slip_creates_people(model_of):
    model = model_of("states: {C: 1, R: 1}\nequations: {C: 0.9*C, R: 0.9*C}")
    summary = analyse(Setup.of(model))
    assert summary["balance"]["total_grows_with"] == ["C"]
    assert summary["r0"] is None
    assert "new_infections" in summary["notes"][0]
