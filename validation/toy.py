"""A small fractional SIR problem whose synthetic data are drawn from the model itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calib.config.schema import StudySettings
from calib.datasets.series import Series
from calib.models.load import build_model
from calib.problem.problem import Problem
from calib.problem.specification import Specification

SIR = {
    "name": "sir",
    "time_unit": "day",
    "states": {"S": 990, "I": 10, "R": 0},
    "parameters": {"beta": 0.5, "gamma": 0.15},
    "define": {"N": "S + I + R"},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "beta*S*I/N", "new_infection": True},
        "recovery": {"from": "I", "to": "R", "rate": "gamma*I"},
    },
}
FREE = {
    "beta": {"bounds": [0.3, 1.0], "prior": "log-uniform"},
    "gamma": {"bounds": [0.05, 0.25], "prior": "log-uniform"},
    "order": [0.5, 1],
}
_MODEL = build_model(SIR, "sir")


def series_at(times: Any, values: Any) -> Series:
    """A series of days, which have plain numbers."""
    starts, used = np.asarray(times, dtype=float), np.ones(len(times), dtype=bool)
    labels = tuple(f"{time:g}" for time in starts)
    values = np.asarray(values, dtype=float)
    return Series(
        "synthetic", "number", labels, starts, starts + 1, values, used, ~used, time_unit="day"
    )


def toy_specification(series: Series | None = None, **keys: Any) -> Specification:
    """The SIR model with I observed; by default on 40 days of ones, for `simulated` to replace."""
    keys = {"observe": "I", "noise": "lognormal", "residuals": "log", "free": FREE} | keys
    settings = StudySettings.model_validate({"model": "sir", "dataset": "synthetic", **keys})
    data = {"synthetic": series or series_at(range(40), [1] * 40)}
    return Specification(settings, lambda: (_MODEL, data))


def toy_problem(series: Series | None = None, **keys: Any) -> Problem:
    """Its problem."""
    return toy_specification(series, **keys).problem


def log_uniform(bounds: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
    """A study's `free`, with log-uniform priors."""
    return {name: {"bounds": each, "prior": "log-uniform"} for name, each in bounds.items()}


def drawn(problem: Problem, values: Mapping[str, float], random: np.random.Generator) -> Problem:
    """The problem with data drawn from its model at `values`."""
    row, data = problem.row(values), []
    curves = problem.curves(row, 1e-7)
    for o, curve in zip(problem.observations, curves, strict=True):
        unknown = np.full(len(o.data), np.nan)
        data.append(o.noise.draw(random, unknown, o.gaps, curve, *problem.noise_of(o, row))[0])
    return problem.with_data(data)
