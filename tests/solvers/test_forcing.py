"""Rates that depend on time, and flows summed over reporting periods."""

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy.integrate import solve_ivp
from scipy.special import i0e

from calib.models.dynamics import Dynamics
from calib.models.load import build_model

HALF_WIDTH = np.arccos(0.9)
#: A rate, and its integral from 0 to 400.
INTEGRALS = {
    "0.01*sin(2*pi*t)^2": 2,
    "0.001*cos(2*pi*t/period)": 0,
    "max(0, sin(2*pi*t) - 0.9)": 400 * (np.sin(HALF_WIDTH) - 0.9 * HALF_WIDTH) / np.pi,
    "step(sin(2*pi*t/period) - 0.9)": 400 * HALF_WIDTH / np.pi,
    "step(-0.9 - cos(1 - 2*pi*t))": 400 * HALF_WIDTH / np.pi,
    "step(sin(t) - 2)": 0,
    "exp(50*(cos(2*pi*t + 2) - 1))": 400 * i0e(50),
    "exp(-((t - 20.3)/0.05)^2)": 0.05 * np.pi**0.5,
    "tanh(50*(t - 20)) - tanh(50*(t - 20.5))": 1,
    "max(0, min(t - 20, 21 - t))": 0.25,
    "step(t - 20)*step(20.01 - t)": 0.01,
    "step((t - 20)*(20.5 - t))": 0.5,
    "step(4 - t^2)": 2,
}


@pytest.mark.parametrize("rate", INTEGRALS)
def test_no_forcing_is_stepped_over(model_of, run, rate):
    value = run(model_of(rate, period=1), "integer", 1, [400]).values[0, 0, 0]
    assert value == pytest.approx(1 + INTEGRALS[rate], rel=1e-4)


def test_a_wave_costs_steps_only_while_some_row_has_its_amplitude(model_of):
    dynamics = Dynamics(model_of("a*cos(2*pi*t) + b*sin(t/50)", a=0, b=0))
    rows, times = np.array([[1, 0, 0.1, 1], [1, 0.5, 0.1, 1]]), np.array([100.25])
    alone, both = dynamics.solve(rows[:1], times, 1e-6), dynamics.solve(rows, times, 1e-6)
    slow = 1 + 5 * (1 - np.cos(100.25 / 50))
    assert alone.values[0, 0, 0] == pytest.approx(slow, rel=1e-6)
    assert both.values[:, 0, 0] == pytest.approx([slow, slow + 0.25 / np.pi], rel=1e-6)
    assert alone.steps[0] < 100 < 800 < both.steps.min()


@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
def test_a_faint_season_over_a_long_horizon(model_of, run, rtol):
    times, order = np.array([0.25, 10.1, 150.3, 300.6]), 0.7
    values = run(model_of("0.01*cos(2*pi*t)"), "caputo", order, times, rtol).values[0, :, 0]
    integral = times**order * mittag_leffler(2j * np.pi * times, 1.0, 1 + order).real
    assert values == pytest.approx(1 + 0.01 * integral, abs=min(rtol, 1e-5))


SIR = {
    "states": {"S": 1e6, "I": 3, "R": 0},
    "parameters": {"beta": 1.5},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "beta*S*I/1e6"},
        "recovery": {"from": "I", "to": "R", "rate": "I/2"},
    },
}


@pytest.mark.parametrize("rtol", [1e-3, 1e-4, 1e-5, 1e-6])
@pytest.mark.parametrize("period", [1.0, 0.25])
def test_each_period_of_a_flow_until_the_epidemic_has_died_out(run, rtol, period):
    times = np.arange(0, 60.1, period)
    logs = solve_ivp(
        lambda t, y: [-1.5e-6 * np.exp(y[1]), 1.5e-6 * np.exp(y[0]) - 0.5],
        *((0, 60), np.log([1e6, 3]), "DOP853"),
        **{"rtol": 1e-12, "atol": 1e-12, "dense_output": True},
    ).sol
    nodes, weights = np.polynomial.legendre.leggauss(8)
    exact = [
        1.5e-6 * np.exp(logs(start + period * (nodes + 1) / 2).sum(0)) @ weights * period / 2
        for start in times[:-1]
    ]
    model = build_model(SIR, "sir")
    solution = run(model, "integer", 1, times, rtol, accumulate=("infection",), period=period)
    assert min(exact) < 1e-8 * max(exact)
    assert np.diff(solution.values[0, :, 3]) == pytest.approx(exact, rel=5 * rtol, abs=0)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
@pytest.mark.parametrize("order", [0.3, 0.8])
@pytest.mark.parametrize("operator", ["caputo", "caputo-fabrizio", "atangana-baleanu"])
def test_a_flow_is_summed_in_ordinary_time(run, operator, order, rtol):
    content = {"states": {"y": 1}, "flows": {"loss": {"from": "y", "rate": "y/2"}}}
    times = np.arange(41.0)
    solution = run(
        build_model(content, "decay"), operator, order, times, rtol, accumulate=("loss",)
    )
    jump, gain = (1, 1) if operator == "caputo" else (1 / (1 + (1 - order) / 2), order)
    power = 1.0 if operator == "caputo-fabrizio" else order
    total = jump / 2 * times * mittag_leffler(-gain * jump / 2 * times**power, power, 2.0).real
    total[0] = 0  # the library gives NaN for E(0) at order 1
    assert np.diff(solution.values[0, :, 1]) == pytest.approx(np.diff(total), rel=5 * rtol, abs=0)


def test_a_flow_that_starts_at_a_switch(run):
    content = {"states": {"y": 1}, "flows": {"loss": {"from": "y", "rate": "y*step(t - 2.5)"}}}
    times = np.arange(8.0)
    solution = run(build_model(content, "late"), "integer", 1, times, accumulate=("loss",))
    exact = -np.diff(np.exp(-np.maximum(times - 2.5, 0)))
    assert np.diff(solution.values[0, :, 1]) == pytest.approx(exact, rel=5e-6, abs=0)
