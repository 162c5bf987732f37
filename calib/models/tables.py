"""Fill a model's inputs, such as births or temperature, from tables."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import sympy

from calib.datasets.series import Series
from calib.errors import InputError, suggest
from calib.models.clock import Clock
from calib.models.interpolation import piecewise_linear
from calib.models.model import Model


def _curve(series: Series, clock: Clock, place: str) -> sympy.Expr:
    """Each value stands at the start of its period."""
    if not isinstance(series, Series):
        raise InputError(place, "this is not a series", "Pass calib.read_series(...).")
    if (series.period == "number") != (clock.period == "number"):
        cause = "one of the input and the observed series has dates, and the other plain numbers"
        raise InputError(place, cause, "Give both the same kind of time.")
    if (series.time_unit or clock.unit) != (clock.number_unit or clock.unit):
        cause = "the input and the observed series count their times in different units"
        raise InputError(place, cause, "Write both in one `time_unit`.")
    if not series.used.any():
        cause = "the input has no value to use, or none yet at a backtest's origin"
        raise InputError(place, cause, "Add earlier values, or loosen the dataset's `start`.")
    times = clock.time(series.starts[series.used])
    if series.ends[series.used][-1] <= clock.origin:
        warnings.warn(
            f"{place}: the input ends before the study starts, so its last value stands throughout",
            stacklevel=2,
        )
    return piecewise_linear(times.tolist(), series.values[series.used].tolist())


def with_inputs(model: Model, tables: Mapping[str, Series], clock: Clock, place: str) -> Model:
    """The model with a curve through each table in place of that input's constant."""
    for name in tables:
        if name not in model.inputs:
            remedy = suggest(name, model.inputs)
            if name in model.parameters or not model.inputs:
                remedy = f"List it under `inputs` in the model file, such as {{{name}: 0}}."
            raise InputError(place, f"model {model.name} has no input '{name}'", remedy)
    if not tables:
        return model
    return model.with_inputs({k: _curve(each, clock, f"{place}.{k}") for k, each in tables.items()})


def _series_of(table: Any, place: str) -> Series:
    if isinstance(table, Series):
        return table
    if not isinstance(table, str | PathLike) and not hasattr(table, "iloc"):
        cause = f"a {type(table).__name__} is no table"
        remedy = "Give a pandas table with times and values, or calib.read_series(...). "
        raise InputError(place, cause, remedy + "A constant goes in `parameters`.")
    from calib.datasets.read import read_series  # slow to import

    return read_series(table)


def with_own_inputs(model: Model, tables: Mapping[str, Any]) -> Model:
    """Likewise with no study: t = 0 is the first date of any table, or the plain number 0."""
    if not isinstance(tables, Mapping):
        raise InputError("inputs", "they have no names", "Write inputs={NAME: table}.")
    if not tables:
        return model
    series = {name: _series_of(table, f"inputs.{name}") for name, table in tables.items()}
    first = next(iter(series.values()))
    if len({(each.period == "number", each.time_unit) for each in series.values()}) > 1:
        cause = "the tables count their times in different ways"
        raise InputError("inputs", cause, "Give all of them dates, or numbers in one unit.")
    starts = [each.starts[each.used][0] for each in series.values() if each.used.any()]
    origin = 0.0 if first.period == "number" else float(min(starts, default=0))
    clock = Clock(origin, first.period, model.time_unit, first.time_unit)
    return with_inputs(model, series, clock, "inputs")
