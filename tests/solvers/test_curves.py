"""Rates that are piecewise linear in time, singular at the start, or switched on by a step."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy
from pymittagleffler import mittag_leffler
from scipy.integrate import quad, solve_ivp
from scipy.special import gamma, gammaln

from calib.models.expressions import TIME, Step
from calib.models.interpolation import piecewise_linear
from calib.models.load import build_model
from calib.models.numeric import evaluator
from calib.solvers.operators import OPERATORS
from calib.solvers.solve import solve
from calib.solvers.status import Status

KNOTS = np.array([-1, 0.5, 2, 2.1, 5, 9])
HEIGHTS = np.array([1, 2, 0.5, 3, 1, 2])
TIMES = np.linspace(0, 12, 241)
U, A, B = sympy.symbols("u a b")


def filled(model, curve):
    """The model with the curve in place of its parameter u."""
    rates = {state: rate.xreplace({U: curve}) for state, rate in model.equations.items()}
    return replace(model, equations=rates)


def integral_of_curve(power):
    """The fractional integral of the curve, which is a constant plus a ramp from each knot."""
    knots = np.append(0, KNOTS[1:])
    heights = np.interp(knots, KNOTS, HEIGHTS)
    bends = np.diff(np.diff(heights) / np.diff(knots), prepend=0, append=0)
    ramps = np.maximum(TIMES[:, None] - knots, 0) ** (power + 1) / gamma(power + 2)
    return heights[0] * TIMES**power / gamma(power + 1) + ramps @ bends


@pytest.mark.parametrize("rtol", [1e-4, 1e-8])
@pytest.mark.parametrize("order", [0.3, 0.8, 1.0])
@pytest.mark.parametrize("operator", ["caputo", "caputo-fabrizio", "atangana-baleanu"])
def test_a_curve_is_integrated_under_every_operator(model_of, run, operator, order, rtol):
    model = filled(model_of("u", u=0), piecewise_linear(KNOTS, HEIGHTS))
    c, g, p = OPERATORS[operator].kernel(order)
    exact = 1 + c * np.interp(TIMES, KNOTS, HEIGHTS) + g * integral_of_curve(p)
    assert run(model, operator, order, TIMES, rtol).values[0, :, 0] == pytest.approx(exact, rtol)


@pytest.mark.parametrize("speed", [1, 1e4])
def test_a_state_that_follows_a_curve_is_right_between_the_knots(model_of, run, speed):
    model = filled(model_of("k*(exp(u) - y)", u=0, k=speed), piecewise_linear(KNOTS, HEIGHTS))
    exact = solve_ivp(
        lambda t, y: speed * (np.exp(np.interp(t, KNOTS, HEIGHTS)) - y),
        *((0, 12), [1.0], "LSODA", TIMES),
        rtol=1e-11,
        atol=1e-12,
    ).y[0]
    assert run(model, "integer", 1, TIMES, 1e-5).values[0, :, 0] == pytest.approx(exact, 1e-5)


def test_each_row_of_a_batch_has_its_own_values_at_the_knots(model_of, run):
    model = filled(model_of("u*y", u=0, a=0, b=0), piecewise_linear([1, 2, 4], [A, 2 * B, A * B]))
    a, b = np.linspace(-2, 1, 19), np.linspace(1, -3, 19)
    values = run(model, "integer", 1, [5], 1e-8, {"a": a, "b": b}).values[:, 0, 0]
    assert values == pytest.approx(np.exp(1.5 * a + 3 * b + 2 * a * b), 1e-7)


def test_a_value_at_a_knot_may_itself_switch(model_of, run):
    curve = piecewise_linear([0, 2], [1, A]).xreplace({A: 1 + 2 * Step(TIME - 1)})
    value = run(filled(model_of("u", u=0), curve), "integer", 1, [3]).values[0, 0, 0]
    assert value == pytest.approx(1 + 1 + 2.5 + 3)


def test_a_knot_costs_one_step_and_no_restart(model_of, run):
    knots = np.arange(3000.0)
    heights = 1 + np.random.default_rng(0).random(3000)
    model = filled(model_of("u", u=0), piecewise_linear(knots, heights))
    solution = run(model, "integer", 1, [2999], max_steps=100)
    assert solution.values[0, 0, 0] == pytest.approx(1 + np.trapezoid(heights), 1e-12)
    assert solution.steps[0] < 3020


def test_knots_of_two_curves_that_differ_by_rounding(model_of, run):
    curve = piecewise_linear([0, 0.3], [0, 1]) + piecewise_linear([0, 0.1 + 0.2], [0, 2])
    value = run(filled(model_of("u", u=0), curve), "integer", 1, [1]).values[0, 0, 0]
    assert value == pytest.approx(1 + 3 * 0.85)


def test_a_curve_as_an_expression():
    curve = pickle.loads(pickle.dumps(piecewise_linear([1, 2, 4], [A, 3, A * B])))
    a, times = np.array([[1.0], [2.0]]), np.array([0, 1.5, 3, 9])
    values = evaluator(sympy.exp(curve))({"a": a, "b": 5.0, "t": times})
    assert np.log(values) == pytest.approx(np.array([[1, 2, 4, 5], [2, 2.5, 6.5, 10]]))
    assert curve.free_symbols == {A, B, TIME}
    assert float(curve.xreplace({TIME: sympy.Integer(3), A: 1, B: 5})) == 4
    assert evaluator(curve.diff(A))({"b": 5.0, "t": 3.0}) == 2.5
    assert curve != piecewise_linear([1, 2, 5], [A, 3, A * B])


@pytest.mark.parametrize("rtol", [1e-4, 1e-8])
@pytest.mark.parametrize(("order", "q"), [(0.9, 0.9), (0.7, 0.6), (1.0, 0.25), (0.8, 1.0)])
@pytest.mark.parametrize("factor", ["q*t^(q - 1)", "q*t^q/t"])
def test_fractal_fractional_decay(model_of, run, factor, order, q, rtol):
    """The solution is a series in t^(order + q - 1), of Kilbas and Saigo."""
    times, step = np.array([0, 0.01, 0.5, 2]), order + q - 1
    powers = step * np.arange(150)
    ratios = -0.5 * q * np.exp(gammaln(powers + q) - gammaln(powers + q + order))
    exact = 1 + times[:, None] ** (powers + step) @ np.cumprod(ratios)
    values = run(model_of(f"-{factor}*y/2", q=q), "caputo", order, times, rtol).values[0, :, 0]
    assert values == pytest.approx(exact, rtol)


def test_fractal_decay_under_caputo_fabrizio(model_of, run):
    """With w = q·t^(q-1)/2, z = (1 + c·w)·y obeys z' = -a·w·z/(1 + c·w)."""

    def w(t):
        return 0.45 * t**-0.1

    lost = quad(lambda t: 0.8 * w(t) / (1 + 0.2 * w(t)), 0, 2, epsabs=1e-12)[0]
    value = run(model_of("-0.45*t^-0.1*y"), "caputo-fabrizio", 0.8, [2]).values[0, 0, 0]
    assert value == pytest.approx(np.exp(-lost) / (1 + 0.2 * w(2)), 1e-6)


def test_the_total_of_a_singular_flow(run):
    flows = {"loss": {"from": "y", "rate": "y/sqrt(t)/4"}}
    model, times = build_model({"states": {"y": 1}, "flows": flows}, "fractal"), np.arange(9.0)
    totals = run(model, "integer", 1, times, accumulate=("loss",)).values[0, :, 1]
    assert np.diff(totals) == pytest.approx(-np.diff(np.exp(-(times**0.5) / 2)), 5e-6)


def test_a_logarithm_of_time(model_of, run):
    value = run(model_of("log(t)"), "integer", 1, [5]).values[0, 0, 0]
    assert value == pytest.approx(5 * math.log(5) - 4, 1e-6)


@pytest.mark.parametrize("order", [0.8, 1.0])
@pytest.mark.parametrize("rate", ["1/t", "t^-1.2", "t^(q - 1)"])
def test_a_singularity_without_an_integral_fails(model_of, run, rate, order):
    assert run(model_of(rate, q=0), "caputo", order, [1]).status[0] != Status.SOLVED


def test_a_negative_power_of_time_inside_a_finite_rate(model_of, run):
    value = run(model_of("1/(1 + t^-n)", n=2), "integer", 1, [3]).values[0, 0, 0]
    assert value == pytest.approx(4 - math.atan(3), 1e-6)


@pytest.mark.parametrize(
    ("rate", "start"),
    [
        ("step(t - 1)*(t - 1)^1.5", 1),
        ("(1 - step(0.7 - t))*(t - 0.7)*sqrt(t - 0.7)", 0.7),
        ("step(t - 0.7)*(10*t - 7)^1.5/10^1.5", 0.7),
        ("step(t - a)*(t/a - 1)^1.5*a^1.5", 0.3),
        ("step(t/a - 1)*(t/a - 1)^1.5*a^1.5", 0.3),
    ],
)
def test_a_power_that_a_step_switches_on(model_of, run, rate, start):
    model, times = model_of(rate, {"y": 0}, a=0.3), np.array([0, 0.2, 1, 1.5, 3])
    since = np.maximum(times - start, 0)
    values = run(model, "caputo", 0.8, times).values[0, :, 0]
    assert values == pytest.approx(gamma(2.5) / gamma(3.3) * since**2.3, rel=1e-6, abs=1e-12)
    with np.errstate(invalid="ignore"):
        assert evaluator(model.equations["y"])({"t": times, "a": 0.3}) == pytest.approx(since**1.5)


def test_a_step_does_not_hide_a_power_that_is_undefined_while_it_is_on(model_of, run):
    solution = run(model_of("step(1 - t)*(t - 1)^1.5"), "integer", 1, [2])
    assert solution.status[0] == Status.UNDEFINED


def test_the_normalising_function_divides_both_terms(model_of):
    operator = replace(OPERATORS["atangana-baleanu"], normalisation=lambda order: order / 8)
    rows, times = np.array([[1, 0.8]]), np.array([5.0])
    value = solve(model_of("-y/2").tape(), operator, rows, 1, times, 1e-8).values[0, 0, 0]
    assert value == pytest.approx(mittag_leffler(-2 * 5**0.8, 0.8, 1.0).real / 2, 1e-7)
