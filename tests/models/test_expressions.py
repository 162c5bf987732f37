import math

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from calib.errors import InputError
from calib.models.expressions import parse
from calib.models.load import build_model
from calib.models.numeric import evaluator
from calib.models.simulation import simulate

VALUES = {"S": 1.5, "I": 0.25, "E": 2.0, "N": 3.0, "lambda": 0.7, "gamma": 4.0, "β": -0.5}
NAMES = {name: sympy.Symbol(name) for name in VALUES}
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def value_of(text):
    return evaluator(parse(text, NAMES, "here", ["S", "I"]))(VALUES | {"t": 2.0})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-E^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("N/E/gamma", 0.375),
        ("N/E*gamma", 6),
        ("N - E - I", 0.75),
        ("1/2*E", 1),
        ("1e-1*E + .5 + 2.", 2.7),
        ("lambda*gamma + β*I", 2.675),
        ("N − E·I × 2", 2),
        (" step(t - 2) +\n step(β) ", 1),
        ("min(S, I, E) + max(S, N)", 3.25),
        ("cos(pi*t) + tanh(0)", 1),
        ("abs(β) + abs(-2)", 2.5),
        ("Gamma(gamma) + Gamma(0.5)^2", 6 + math.pi),
        ("S(t)*I( t )", 0.375),
    ],
)
def test_values(text, value):
    assert value_of(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama*I", "in 'gama*I', the name 'gama' is unknown. Did you mean 'gamma'?"),
        ("s*I", "Did you mean 'S'?"),
        ("ln(S)", "Did you mean 'log'?"),
        ("2S", "Write products with *"),
        ("gamma(S + I)", "Write products with *"),
        ("0,5*S", "',' is out of place"),
        ("exp(0,5)", "Write decimals with a point"),
        ("(S + I", "close every bracket"),
        ("", "the end comes too early"),
        ("exp", "Write exp(...)"),
        ("S/0", "undefined"),
        ("sqrt(-1)*S", "undefined"),
        ("0^(-S)", "undefined"),
        ("1e999", "too large"),
        ("Gamma(1000)", "too large"),
        ("Gamma(0)", "undefined"),
        ("Γ(S)", "Did you mean 'Gamma'?"),
        ("I(t - 1)", "is a delay, which calib cannot solve. A chain of n stages"),
        ("I(t + β)", "is a delay"),
        ("I(0)", "Add a parameter whose value is I(0)"),
        ("I(1 - S)", "Write products with *"),
        ("N(t)", "Write products with *"),
        ("9**9**9", "an exponent is too large"),
        ("(S^1000)^1000", "an exponent is too large"),
        ("exp(log(3*S)*1000*1000*1000*1000)", "too large"),
        ("exp((((log(3*S) + I)*1000)*1000)*1000)", "too large"),
        pytest.param("(" * 4000 + "S", "deeper than 50", id="brackets"),
        pytest.param("-" * 9000 + "S", "deeper than 50", id="signs"),
        pytest.param("S+" * 6000 + "S", "longer than 10,000", id="length"),
        pytest.param("*".join(f"(S+{k})" for k in range(60)), "over 50 factors", id="factors"),
        ("__import__('os').system('true')", "is not allowed"),
        ("S.__class__", "'.' is not allowed"),
        ("S if I else E", "no operator"),
        ("eval(S)", "the function 'eval' is unknown"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=r"^here: in '") as caught:
        parse(text, NAMES, "here", ["S", "I"])
    assert message in str(caught.value)


def test_deeply_nested_tanh():
    value = 1.5
    for _ in range(40):
        value = math.tanh(0.25 + value)
    assert value_of("tanh(I + " * 40 + "S" + ")" * 40) == pytest.approx(value)


# Texts are drawn together with their values, which are worked out without SymPy.
UNARY = {
    "(-{})": lambda x: -x,
    "sin({})": math.sin,
    "cos({})": math.cos,
    "tanh({})": math.tanh,
    "abs({})": abs,
    "Gamma(2 + sin({}))": lambda x: math.gamma(2 + math.sin(x)),
    "exp(sin({}))": lambda x: math.exp(math.sin(x)),
    "log(1 + {}^2)": lambda x: math.log(1 + x * x),
    "sqrt(2 + cos({}))": lambda x: math.sqrt(2 + math.cos(x)),
}
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({}-{})": lambda a, b: a - b,
    "({}*{})": lambda a, b: a * b,
    "({}/(1 + {}**2))": lambda a, b: a / (1 + b * b),
    "((2 + sin({}))^cos({}))": lambda a, b: (2 + math.sin(a)) ** math.cos(b),
    "min({}, {})": min,
    "max({}, {})": max,
}


def applied(table, *operands):
    def apply(form, *parts):
        return form.format(*(p[0] for p in parts)), table[form](*(p[1] for p in parts))

    return st.builds(apply, st.sampled_from(list(table)), *operands)


TREES = st.recursive(
    st.sampled_from(
        [*VALUES.items(), ("S(t)", 1.5), ("0", 0), ("1", 1), ("3", 3), ("2.5e-1", 0.25)]
    ),
    lambda inner: applied(UNARY, inner) | applied(BINARY, inner, inner),
    max_leaves=10,
)


@SEEDED
@given(TREES)
def test_a_random_expression_has_its_value(tree):
    text, value = tree
    assert value_of(text) == pytest.approx(value, rel=1e-9, abs=1e-9)


@settings(SEEDED, max_examples=60)
@given(TREES, TREES)
def test_the_solver_computes_the_same_rate_and_derivative(tree, other):
    """The Caputo-Fabrizio jump solves y = y0 + c·f(y), so y0 is chosen to make the root known."""
    text, value = f"{tree[0]} - {other[0]}", tree[1] - other[1]
    assume(abs(value) < 100)
    parameters = {name: number for name, number in VALUES.items() if name != "S"}
    content = {"states": {"S": 1.5 - 1e-4 * value}, "parameters": parameters}
    model = build_model(content | {"equations": {"S": text}}, "random")
    result = simulate(model, [0], operator="caputo-fabrizio", order=1 - 1e-4, rtol=1e-11)
    assert result.values[0, 0] == pytest.approx(1.5, abs=1e-11)


PIECES = [*VALUES, *"+-*/^(),.019e ", "**", "exp(", "log(", "sqrt(", "max(", "step(", "t", "999"]
PIECES += ["Gamma(", "abs(", "(t)", "(0)", "(t -", "order"]


@settings(SEEDED, max_examples=500)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_refused_or_can_be_evaluated(text):
    try:
        with np.errstate(all="ignore"):
            outcome = value_of(text)
    except InputError as error:
        assert error.place == "here"
    else:
        assert np.isrealobj(outcome)
