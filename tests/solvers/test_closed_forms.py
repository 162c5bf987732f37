"""Linear problems, whose solutions under all four operators are Mittag-Leffler functions."""

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy.integrate import solve_ivp

from calib.models.load import load_model
from calib.models.numeric import evaluator

FRACTIONAL = ["caputo", "caputo-fabrizio", "atangana-baleanu"]
TIMES = np.array([0, 1e-6, 0.01, 0.5, 1, 3, 3.001, 4, 10, 50])


def decay(operator, order, rate, times, continuous=False):
    """The solution of D y = -rate·y from 1, by the Laplace transform."""
    if operator == "caputo":
        return mittag_leffler(-rate * times**order, order, 1.0).real
    jump = 1 / (1 + (1 - order) * rate)
    if operator == "caputo-fabrizio":
        shape = np.exp(-order * rate * jump * times)
    else:
        shape = mittag_leffler(-order * rate * jump * times**order, order, 1.0).real
    return shape if continuous else jump * shape


def rise(operator, order, rate, times, start=0.0):
    """The solution of D y = rate·(step(t - start) - y) from 0."""
    return (times >= start) * (1 - decay(operator, order, rate, np.maximum(times - start, 0)))


@pytest.mark.parametrize("operator", FRACTIONAL)
@pytest.mark.parametrize("order", [0.1, 0.2, 0.3, 0.6, 0.95, 0.9999, 1.0])
@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_decay_from_slow_to_stiff(model_of, run, operator, order, rtol):
    rates = np.array([0.01, 1, 1e3, 1e8])
    solution = run(model_of("-k*y", k=1), operator, order, TIMES, rtol, {"k": rates})
    for rate, values in zip(rates, solution.values, strict=True):
        assert values[:, 0] == pytest.approx(decay(operator, order, rate, TIMES), rel=0, abs=rtol)


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_tightest_tolerance(model_of, run, operator):
    values = run(model_of("step(t - 3) - y"), operator, 0.8, TIMES, 1e-12).values[0, :, 0]
    exact = decay(operator, 0.8, 1, TIMES) + rise(operator, 0.8, 1, TIMES, 3)
    assert values == pytest.approx(exact, rel=0, abs=2e-12)


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_a_negative_rate_is_growth(model_of, run, operator):
    values = run(model_of("-k*y", k=-0.2), operator, 0.7, TIMES).values[0, :, 0]
    assert values == pytest.approx(decay(operator, 0.7, -0.2, TIMES), rel=1e-5)


@pytest.mark.parametrize(("operator", "order"), [("caputo", 1.0), ("caputo-fabrizio", 0.95)])
def test_exponential_decay_keeps_its_relative_accuracy(model_of, run, operator, order):
    times = np.arange(0.0, 61, 10)
    values = run(model_of("-y"), operator, order, times).values[0, :, 0]
    assert values == pytest.approx(decay(operator, order, 1, times), rel=1e-5, abs=0)


def test_return_from_a_deep_trough(model_of, run):
    values = run(model_of("(t - 10)*y"), "integer", 1, [10, 20]).values[0, :, 0]
    assert values == pytest.approx([np.exp(-50), 1], rel=1e-4, abs=0)


@pytest.mark.parametrize("operator", FRACTIONAL)
@pytest.mark.parametrize("times", [[0], [0, 0, 2, 2], [1e-30], np.logspace(-9, 9, 19)], ids=len)
def test_any_output_times(model_of, run, operator, times):
    values = run(model_of("-y"), operator, 0.5, times).values[0, :, 0]
    assert values == pytest.approx(decay(operator, 0.5, 1, np.array(times, float)), abs=1e-6)


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_an_order_a_state(model_of, run, operator):
    orders = {"x": 0.2, "y": 0.75, "z": 1.0}
    model = model_of({"x": "-2*x", "y": "-2*y", "z": "-2*z"})
    exact = np.transpose([decay(operator, order, 2, TIMES) for order in orders.values()])
    assert run(model, operator, orders, TIMES).values[0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("operator", FRACTIONAL)
@pytest.mark.parametrize("rate", [2, 1e3])
def test_continuous_start(model_of, run, operator, rate):
    solution = run(model_of("-k*y", k=rate), operator, 0.6, TIMES, continuous=True)
    exact = decay(operator, 0.6, rate, TIMES, continuous=True)
    assert solution.values[0, :, 0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("operator", FRACTIONAL)
@pytest.mark.parametrize("order", [0.15, 0.7, 1.0])
@pytest.mark.parametrize("rate", [1, 1e3])
def test_each_lane_switches_at_its_own_time(model_of, run, operator, order, rate):
    starts = np.array([0, 0.7, 3, 9.99, 50, 80])
    model = model_of("k*(2*step(t - t0) - y)", k=rate, t0=1)
    solution = run(model, operator, order, TIMES, values={"t0": starts})
    for start, values in zip(starts, solution.values, strict=True):
        exact = decay(operator, order, rate, TIMES) + 2 * rise(operator, order, rate, TIMES, start)
        assert values[:, 0] == pytest.approx(exact, abs=2e-6)


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_periodic_switches(model_of, run, operator):
    times = np.arange(0.3, 12, 0.7)
    values = run(model_of("step(cos(2*pi*t/3) - 0.5) - y", {"y": 0}), operator, 0.7, times).values
    exact = sum(
        rise(operator, 0.7, 1, times, max(peak - 0.5, 0))
        - rise(operator, 0.7, 1, times, peak + 0.5)
        for peak in range(0, 15, 3)
    )
    assert values[0, :, 0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("operator", FRACTIONAL)
@pytest.mark.parametrize("order", [0.2, 0.7, 1.0])
def test_a_state_that_starts_at_zero_finds_its_own_scale(model_of, run, operator, order):
    levels = np.array([1e-12, 1e-3, 1, 1e12])
    model = model_of({"y": "level - y", "other": "0"}, {"y": 0, "other": 1e9}, level=1)
    values = run(model, operator, order, TIMES, values={"level": levels}).values[:, :, 0]
    assert abs(values / levels[:, None] - rise(operator, order, 1, TIMES)).max() < 1e-6


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_a_state_made_of_rounding_error_is_no_obstacle(model_of, run, operator):
    model = model_of({"a": "-a", "b": "a", "y": "1 - a - b - y"}, {"a": 1, "b": 0, "y": 0})
    solution = run(model, operator, 0.9, TIMES)
    assert abs(solution.values[0, :, 2]).max() < 1e-9
    assert solution.steps[0] < 2000


def test_caputo_fabrizio_is_an_ordinary_equation(run):
    """(I - c·J)·y' = order·f, here for a nonlinear model and by SciPy."""
    model, order, times = load_model("seicr"), 0.7, np.arange(11.0)
    rates = [evaluator(rate) for rate in model.rates()]

    def f(y):
        values = model.parameters | dict(zip(model.states, y, strict=True))
        return np.array([rate(values) for rate in rates])

    def slope(t, y):
        jacobian = np.transpose([f(y + 1e-30j * unit).imag * 1e30 for unit in np.eye(5)])
        return np.linalg.solve(np.eye(5) - (1 - order) * jacobian, order * f(y))

    start = list(model.states.values())
    exact = solve_ivp(slope, (0, 10), start, "DOP853", times, rtol=1e-9, atol=1e-12).y.T
    values = run(model, "caputo-fabrizio", order, times, continuous=True).values[0]
    assert values == pytest.approx(exact, rel=1e-5)
