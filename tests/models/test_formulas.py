"""Values given by formulas, `order` in a rate, inputs and the normalising function."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymittagleffler import mittag_leffler

from calib.errors import InputError, SolveError
from calib.files.yaml import parse_yaml
from calib.mathematics.summary import analyse
from calib.models.load import build_model
from calib.models.reproduction.r0 import elasticities
from calib.models.setup import Setup
from calib.models.simulation import simulate
from calib.published.methods import Method

SIR = """\
states: {S: N - I(0) - R(0), I: 10, R: 0}
parameters: {N: 1e3, gamma: 1/7, beta: R0*gamma, R0: 2}
flows:
  infection: {from: S, to: I, rate: beta*S(t)*I(t)/N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma*I}
"""
DECAY = "{states: {y: 1}, parameters: {k: 0.5}, equations: {y: -k*y}}"
USUAL = "1 - order + order/Gamma(order)"


def model_of(text):
    return build_model(parse_yaml(text, "m.yaml"), "m.yaml")


def decayed(rate, order, time):
    return mittag_leffler(-rate * time**order, order, 1.0).real


def test_formulas_follow_what_they_name_in_a_batch():
    model = model_of(SIR)
    assert model.defaults == pytest.approx(
        {"S(0)": 990, "I(0)": 10, "R(0)": 0, "N": 1e3, "gamma": 1 / 7, "beta": 2 / 7, "R0": 2}
    )
    r0, immune = np.array([2.0, 3.0]), np.array([100.0, 0.0])
    result = simulate(model, [0, 2000], parameters={"R0": r0, "R(0)": immune})
    start, end = result["S"].T
    assert start == pytest.approx([890, 990])
    assert np.log(start / end) == pytest.approx(r0 * (1000 - immune - end) / 1000, rel=1e-5)


def test_a_value_that_is_given_replaces_its_formula():
    setup = Setup.of(model_of(SIR), parameters={"beta": 1.0}).changed({"R0": 9, "I(0)": 1})
    assert (setup.values["beta"], setup.values["S(0)"]) == (1, 999)


def test_elasticities_go_through_formulas():
    found = elasticities(model_of(SIR), {"R(0)": [0.0, 500.0]})
    expected = {"R0": [1, 1], "gamma": [0, 0], "beta": [1, 1], "R(0)": [0, -1], "N": [0, 1]}
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, abs=1e-5)


def test_a_definition_at_the_start():
    model = model_of(
        "states: {x: 3, y: half*8}\nparameters: {size: N(0)}\n"
        "define: {N: x + y + t, half: 1/2}\nequations: {x: N(t), y: 0}"
    )
    assert model.parameters["size"] == 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("R0: 2", "R0: beta/gamma", "-> R0"),
        ("N: 1e3", "N: S(0) + 10", "round in a circle"),
        ("R0: 2", "R0: 2*R0", "round in a circle (R0 -> R0)"),
        ("N - I(0)", "N - I", "states.S: in 'N - I - R(0)', 'I' changes in time"),
        ("N - I(0)", "N - I(t)", "Write I(0) for its initial value"),
        ("R0: 2", "R0: 2 + t", "a value cannot depend on t"),
        ("R0: 2", "R0: 1/R(0)", "R0 = 1/R(0) is undefined"),
        ("R0: 2", "R0: two", "the name 'two' is unknown"),
        ("R0: 2", "R0: 2020-03", "looks like a date"),
        ("R0: 2", "R0: inf", "not a finite number"),
        ("R0: 2}", "R0: u}\ninputs: {u: 1}", "'u' changes in time"),
        ("R0: 2}", "R0: 2}\ninputs: {N: 1}", "'N' is also in parameters"),
        ("gamma*I}", "Gamma(2)*I}\ndefine: {Gamma: 2}", "'Gamma' is one of the model's own names"),
    ],
)
def test_mistakes(old, new, message):
    with pytest.raises(InputError, match=r"^m\.yaml") as caught:
        model_of(SIR.replace(old, new))
    assert message in str(caught.value)


PIECES = ["a", "b", "y", "y(0)", "d", "d(0)", "u", "t", "order", *"+-*/^()012", "Gamma(", "log("]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(*[st.lists(st.sampled_from(PIECES), max_size=4).map("".join)] * 2)
def test_any_formulas_are_refused_or_give_finite_values(first, second):
    content = {"states": {"y": first}, "parameters": {"a": second, "b": 2}, "inputs": {"u": 1}}
    try:
        model = build_model(content | {"define": {"d": "y/t"}, "equations": {"y": "a"}}, "m")
    except InputError as error:
        assert error.place.startswith("m")
    else:
        assert all(map(math.isfinite, model.defaults.values()))


@pytest.mark.long
def test_a_long_chain_of_formulas_is_within_the_limits():
    parameters = {f"p{k}": f"p{k + 1} + 1" for k in range(1500)} | {"p1500": 0}
    content = {"states": {"y": "p0"}, "parameters": parameters, "equations": {"y": "0"}}
    assert build_model(content, "m").states["y"] == 1500


def test_a_model_may_still_call_a_parameter_gamma():
    model = model_of(DECAY.replace("k", "Gamma"))
    assert simulate(model, [2]).values[0, 0] == pytest.approx(math.exp(-1), 1e-6)


def test_a_formula_is_raised_to_the_order_and_a_rate_under_define_is_refused():
    text = "raise_to_order: true\nstates: {I: 100}\n%s: {gamma: 1/7}\nequations: {I: -gamma*I}"
    value = simulate(model_of(text % "parameters"), [14], order=0.7).values[0, 0]
    assert value == pytest.approx(100 * decayed(7**-0.7, 0.7, 14), 1e-6)
    with pytest.raises(InputError, match=r"a number here is not \(gamma\)"):
        simulate(model_of(text % "define"), [14], order=0.7)
    value = simulate(model_of(text % "define"), [14]).values[0, 0]
    assert value == pytest.approx(100 * math.exp(-2), 1e-6)


def test_each_equation_sees_its_own_order():
    model = model_of(
        "states: {x: 1, y: 1}\ndefine: {k: 2^(1 - order)/Gamma(order)}\n"
        "equations: {x: -k*x, y: -k*abs(y)}"
    )
    orders = {"x": 0.8, "y": 0.5}
    exact = [decayed(2 ** (1 - a) / math.gamma(a), a, 3) for a in orders.values()]
    assert simulate(model, [3], order=orders).values[0] == pytest.approx(exact, 1e-6)


def test_order_in_a_formula_needs_a_single_order():
    model = model_of("states: {x: a, y: 1}\nparameters: {a: 2*order}\nequations: {x: 0, y: 0}")
    assert simulate(model, [1], order=[0.5, 0.8])["x"].ravel() == pytest.approx([1, 1.6])
    with pytest.raises(InputError, match="there are several orders"):
        simulate(model, [1], order={"x": 0.5, "y": 0.6})


def test_an_input_is_a_constant_that_is_never_raised():
    model = model_of("raise_to_order: true\nstates: {y: 9}\ninputs: {u: 1}\nequations: {y: u(t)}")
    value = simulate(model, [1], order=0.5, parameters={"u": -4}).values[0, 0]
    assert value == pytest.approx(9 - 4 / math.gamma(1.5))


@pytest.mark.parametrize("initial", ["jump", "continuous"])
@pytest.mark.parametrize("operator", ["atangana-baleanu", "caputo-fabrizio"])
def test_the_normalising_function(operator, initial):
    model, size = model_of(DECAY), 0.2 + 0.8 / math.gamma(0.8)
    jump = 1 / (1 + 0.5 * 0.2 / size)
    exact = decayed(0.4 / size * jump, 0.8 if operator == "atangana-baleanu" else 1.0, 5)
    exact *= jump if initial == "jump" else 1
    keys = {"operator": operator, "order": 0.8, "initial": initial, "normalisation": USUAL}
    assert simulate(model, [5], **keys).values[0, 0] == pytest.approx(exact, 1e-6)
    setup = pickle.loads(pickle.dumps(Setup.of(model, **keys)))
    assert Method("iltm", setup).by_series([5], 40).values[0, 0] == pytest.approx(exact, 1e-6)
    if operator == "caputo-fabrizio":
        value = Method("cf-euler", setup).by_steps([5], 1e-3).values[0, 0]
        assert value == pytest.approx(exact, 1e-3)


@pytest.mark.parametrize(
    ("operator", "formula", "message"),
    [
        ("caputo", USUAL, "has no normalising function"),
        ("caputo-fabrizio", "order - 0.5", "it is 0 at order 0.5"),
        ("caputo-fabrizio", "1 + t", "depends on t"),
        ("caputo-fabrizio", "1 - a", "the name 'a' is unknown"),
    ],
)
def test_a_normalising_function_that_cannot_be(operator, formula, message):
    with pytest.raises(InputError, match=message):
        simulate(model_of(DECAY), [1], operator=operator, normalisation=formula)


def test_a_normalising_function_that_changes_order_one_warns():
    with pytest.warns(UserWarning, match="it is 2 at order 1"):
        result = simulate(
            model_of(DECAY), [4], operator="caputo-fabrizio", normalisation="2/(2 - order)"
        )
    assert result.values[0, 0] == pytest.approx(math.exp(-1), 1e-6)


def test_models_and_simulations_print_briefly():
    model = model_of(SIR)
    assert "beta = 0.285714 (R0*gamma)" in repr(model)
    lines = repr(simulate(model, range(100))).splitlines()
    assert len(lines) == 11
    assert [line.split() for line in lines[1:3]] == [["t", "S", "I", "R"], ["0", "990", "10", "0"]]
    assert "a batch of 2 with 0 failed" in repr(simulate(model, [1], order=[0.9, 1]))


def test_a_fractal_fractional_model_has_its_usual_r0_but_no_explicit_scheme():
    setup = Setup.of(model_of(SIR.replace("rate: ", "rate: 0.9*t^-0.1*")), order=0.9)
    summary = analyse(setup)
    assert summary["r0"] == pytest.approx(2)
    assert "taken at t = 1" in summary["notes"][0]
    with pytest.raises(SolveError, match="infinite or undefined there"):
        Method("abm", setup).by_steps([1])


@pytest.mark.parametrize(("value", "start"), [("pop(0)", 9), ("twice(0)", 18)])
def test_a_formula_may_take_an_input_at_the_start(value, start):
    text = "states: {S: P}\ninputs: {pop: 9}\ndefine: {twice: 2*pop}\nequations: {S: -S}\n"
    assert model_of(text + f"parameters: {{P: {value}}}").states["S"] == start
