"""What a result file says of the model and the series, so that it can be read without them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.inference.arrays import Floats
from calib.inference.problem.observation import Observation
from calib.inference.problem.problem import Problem
from calib.models.analysis.r0 import reproduction_number
from calib.stages.catalogue import digest


def r0_of(problem: Problem, values: Mapping[str, Any]) -> tuple[Floats, str]:
    """R0 at values or arrays of them; or NaN, and why the model gives none."""
    dynamics = problem.dynamics
    model, order = dynamics.model, dynamics.order_of(values)
    try:
        r0 = reproduction_number(model, dynamics.parameters_of(values), order)
    except InputError as error:
        return np.array(np.nan), f"{error.cause}. {error.remedy}"
    return r0, "" if np.isfinite(
        r0
    ).all() else "there is no valid disease-free state at some values"


def data_digest(problem: Problem) -> str:
    """Equal for two studies exactly when they fit the same observations."""
    return digest(sorted((o.labels, o.data.tolist()) for o in problem.observations))


def quantities_of(problem: Problem) -> dict[str, dict[str, Any]]:
    """Each free quantity's bounds and prior."""
    return {
        q.name: {
            "low": q.low,
            "high": q.high,
            "prior": q.prior,
            "median": q.median,
            "sd": q.sd,
            "log": q.log,
            "dated": q.dated,
            "noise": q.name in problem.noise_names,
            "description": q.description,
        }
        for q in problem.space.quantities
    }


def series_entry(observation: Observation) -> dict[str, Any]:
    """One series, and what the model is matched to it by."""
    flows, clock = " + ".join(observation.flows), observation.clock
    return {
        "name": observation.name,
        "column": observation.series.name,
        "period": observation.series.period,
        "first": observation.labels[0],
        "last": observation.labels[-1],
        "observe": flows or str(observation.expression),
        "flow": bool(flows),
        "noise": observation.noise.title,
        # A model time t lies at origin + t·scale on the axis of forecast.csv's `position`.
        "origin": clock.position_of_time(0),
        "scale": clock.position_of_time(1) - clock.position_of_time(0),
    }
