"""The reference problems, and calib's time on them through its public interface."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.measure import Result, best_time, loosest
from calib.models.load import load_model
from calib.models.model import Model
from calib.models.simulation import simulate

Array = NDArray[np.float64]
REFERENCE = Path(__file__).parents[1] / "tests/reference/trajectories.csv"
BATCH = 256


@dataclass(frozen=True, eq=False)
class Case:
    """A built-in model at its default values, with an independently computed solution."""

    model: Model
    operator: str
    order: float
    times: Array
    values: Array  #: (times, states)
    scale: Array  #: (states,) each state's peak

    def __str__(self) -> str:
        return f"{self.model.name}, {self.operator} {self.order:g}"

    def error(self, values: Array) -> float:
        """The largest over times and states, relative to the state's peak; infinite for NaN."""
        error = np.max(np.abs(values - self.values) / self.scale)
        return float(error) if np.isfinite(error) else np.inf


def reference_case(name: str, operator: str, order: float) -> Case:
    """One case of the reference table."""
    model, table = load_model(name), pd.read_csv(REFERENCE, dtype={"order": str})
    rows = table[(table.model == name) & (table.operator == operator) & (table.order == str(order))]
    values = rows.pivot(index="t", columns="state", values="value")[list(model.states)]
    scale = rows.groupby("state")["scale"].first()[list(model.states)].to_numpy()
    return Case(model, operator, order, values.index.to_numpy(float), values.to_numpy(), scale)


def _solve(case: Case, rtol: float, batch: bool) -> Array:
    """In a batch no two rows are alike, and the first is the reference problem."""
    options: dict = {"order": case.order}
    if batch:
        nudges = np.random.default_rng(1).uniform(0.99, 1.01, (2, BATCH))
        nudges[:, 0] = 1
        name, start = next(iter(case.model.defaults.items()))
        options["parameters"] = {name: start * nudges[0]}
        if case.operator != "integer":
            options["order"] = case.order * nudges[1]
    return simulate(case.model, case.times, operator=case.operator, rtol=rtol, **options).values


def calib_at(case: Case, rtol: float, batch: bool) -> Result:
    """calib's error and time at one tolerance."""

    def timed() -> float:
        return best_time(partial(_solve, case, rtol, batch)) / (BATCH if batch else 1)

    values = _solve(case, rtol, batch)
    return Result(f"rtol {rtol:.2g}", case.error(values[0] if batch else values), timed(), timed)


def calib_within(case: Case, target: float, batch: bool) -> Result:
    """calib at the loosest tolerance that meets `target`, in every row of a batch."""
    tight = _solve(case, 1e-9, batch)

    def error_at(rtol: float) -> float:
        values = _solve(case, rtol, batch)
        return max(
            case.error(values[0] if batch else values), (abs(values - tight) / case.scale).max()
        )

    return calib_at(case, loosest(error_at, target), batch)
