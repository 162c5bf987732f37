"""Earlier stages' files as inference's objects again."""

from dataclasses import replace
from typing import Any

import numpy as np

from calib.config.studies import Study
from calib.inference.arrays import Floats
from calib.inference.problem.build import problem_of
from calib.inference.problem.problem import Problem
from calib.results.formats import read_draws, read_json


def fitted(study: Study) -> tuple[Problem, dict[str, Any]]:
    """The problem, on the mesh that its fit needed, and fit.json."""
    record = read_json(study.folder / "fit.json")
    return replace(problem_of(study), rtol=record["optimiser"]["rtol"]), record


def values_in(record: dict[str, Any]) -> dict[str, float]:
    """The values, orders too, in an entry that has `parameters` and `order`."""
    order = record["order"]
    each = (
        {f"order({s})": a for s, a in order.items()}
        if isinstance(order, dict)
        else {"order": order}
    )
    return record["parameters"] | each


def sampled(study: Study, problem: Problem) -> tuple[Problem, Floats, dict[str, Any]]:
    """The problem that was sampled, all values at each draw, and posterior.json."""
    record = read_json(study.folder / "posterior.json")
    problem = replace(problem.holding(record["held"]), rtol=record["rtol"])
    draws = {name: each.ravel() for name, each in read_draws(study.folder / "posterior.nc").items()}
    count = len(next(iter(draws.values())))
    columns = [draws.get(name, np.full(count, value)) for name, value in problem.values.items()]
    return problem, np.column_stack(columns), record


def marks(posterior: dict[str, Any]) -> dict[str, Any]:
    """The columns that every table made from a posterior carries."""
    return {"converged": posterior["converged"], "held": " ".join(posterior["held"])}
