"""From a file to a series."""

import os
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from calib.datasets.cells.text import key
from calib.datasets.columns.column import Column
from calib.datasets.columns.load import load_table
from calib.datasets.columns.table import Table
from calib.datasets.columns.wide import lengthen, valued_rows
from calib.datasets.limits import MAX_POINTS
from calib.datasets.options import ReadOptions
from calib.datasets.periods import Span, parse_span, to_date
from calib.datasets.points.checks import check
from calib.datasets.points.gather import Points, gather
from calib.datasets.points.rows import data_rows
from calib.datasets.points.transforms import difference, regroup
from calib.datasets.points.values import describe, find_values, read_values
from calib.datasets.reading import Reading
from calib.datasets.series import Series
from calib.datasets.times.find import Times, find_times, times_in
from calib.errors import InputError, NoDataError, suggest

if TYPE_CHECKING:
    import pandas as pd

    Source: TypeAlias = str | Path | pd.DataFrame | pd.Series


def read_series(file: "Source", **options: Any) -> Series:
    """Read a table from a file, or from a pandas DataFrame or Series.

    The options are the fields of `ReadOptions`.
    """
    try:
        checked = ReadOptions(**options)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        if field := ReadOptions.model_fields.get(name):
            cause, remedy = problem["msg"].lower(), field.description or ""
        else:
            cause, remedy = "there is no such option", suggest(name, ReadOptions.model_fields)
        raise InputError(f"{_place(file)}, option '{name}'", cause, remedy) from None
    return read_with(file, checked)


def read_with(file: "Source", options: ReadOptions) -> Series:
    """Read a table with options that are already checked.

    Raises NoDataError if the table has no values yet, and InputError if it is ambiguous.
    """
    reading = Reading(_place(file), options)
    table, times, columns = _locate(load_table(file, reading), reading)
    values, garbled = read_values(columns, table, reading)
    rows = np.flatnonzero(data_rows(table, times, columns, values, garbled, reading))
    points = gather(table, times, columns, values, rows, reading)
    if not points.spans:
        raise NoDataError(
            reading.place, f"there are no values in {describe(columns)}", "Type them in."
        )
    if len(points.spans) > MAX_POINTS:
        raise reading.too_many("points in time", MAX_POINTS)
    if points.spans[0].period == "number":
        points = _with_lengths(points, times.spans, reading)
    if options.cumulative:
        points = difference(points, reading)
    if options.regroup:
        points = regroup(points, options.regroup, reading)
    name = columns[0].name if len(columns) == 1 else "sum"
    return _series(name if columns[0].names else "value", points, reading)


def column_values(file: str | Path, column: str, options: ReadOptions) -> list[str]:
    """The distinct values of a column after `where`, in the file's order.

    Blanks are left out, and so are notes and other rows without a time. Of spellings that
    `where` takes for the same, only the first is given.
    """
    reading = Reading(str(file), options)
    table = load_table(file, reading).where(options.where, reading)
    table = table if table.layout.across else table.without_notes()
    found = table.column(column, reading)
    data = valued_rows(table) if table.layout.across else find_times(table, reading).index >= 0
    spellings: dict[str, str] = {}
    for text in filter(None, found.take(data).distinct()[0]):
        spellings.setdefault(key(text), text)
    return list(spellings.values())


def _place(source: object) -> str:
    return (
        os.fspath(source)
        if isinstance(source, str | os.PathLike)
        else f"the {type(source).__name__}"
    )


def _locate(table: Table, reading: Reading) -> tuple[Table, Times, list[Column]]:
    """The wanted rows as a long table, their times, and the columns of their values."""
    if table.layout.across:
        table, time_columns, value = lengthen(table, reading)
        times, columns = times_in(time_columns, reading), [value]
    elif reading.options.row is not None:
        raise reading.error(
            "a row is named, but the times run down the table",
            "Pick rows with --where, and a column with --value.",
        )
    else:
        table = table.where(reading.options.where, reading).without_notes()
        times = find_times(table, reading)
        columns = find_values(table, times, reading)
        reading.notes.append(f"times from {times.name}, values from {describe(columns)}")
    reading.notes += times.reading.notes
    reading.warnings += times.reading.warnings
    return table, times, columns


def _with_lengths(points: Points, every: list[Span], reading: Reading) -> Points:
    """Give plain numbers periods: the usual step between them, cut short by the next number."""
    starts = np.array([span.start for span in every])
    steps = np.sort(np.diff(starts))
    step = float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0
    following = dict(pairwise(starts))
    spans = []
    for span in points.spans:
        end = following.get(span.start, np.inf)
        if end > span.start + step * (1 + 1e-9):
            end = float(f"{span.start + step:.15g}")
        if end <= span.start:
            raise reading.error(f"the time {span.label} is too large", "Count from the start.")
        spans.append(span._replace(end=float(end)))
    reading.notes.append("times are plain numbers, in the model's time unit")
    return Points(spans, points.values, points.excluded)


def _in_window(spans: list[Span], reading: Reading) -> NDArray[np.bool_]:
    """For each period, whether it lies between `start` and `end`."""
    first = spans[0]
    on_sunday = first.period == "week" and to_date(first.start).weekday() == 6
    starts, ends = np.array([span[:2] for span in spans]).T
    inside = np.ones(len(spans), dtype=bool)
    for name, text in (("start", reading.options.start), ("end", reading.options.end)):
        if text is None:
            continue
        try:
            bound = parse_span(text, first.period, "mmwr" if on_sunday else "iso")
        except InputError as error:
            raise reading.error(f"{name} {error.place}: {error.cause}", error.remedy) from None
        if bound.end - bound.start >= (ends - starts).min():
            # By its middle, so that the week across a new year falls in its own year.
            middles = (starts + ends) / 2
            inside &= middles >= bound.start if name == "start" else middles < bound.end
        else:
            inside &= ends > bound.start if name == "start" else starts <= bound.start
    return inside


def _series(name: str, points: Points, reading: Reading) -> Series:
    spans, period = points.spans, points.spans[0].period
    used = _in_window(spans, reading) & ~points.excluded
    extent = f"{spans[0].label} to {spans[-1].label}"
    if not used.any():
        raise reading.error(
            f"start, end and exclude leave none of the points, which run from {extent}",
            "Widen them.",
        )
    unit = "point" if period == "number" else period
    unused = f", of which {(~used).sum():,} are kept out of fits" if not used.all() else ""
    reading.notes.append(f"{len(spans):,} {unit}{'s' * (len(spans) > 1)}, {extent}{unused}")
    reading.warnings += check(points.take(used), name, reading.options, date.today())
    return Series(
        name=name,
        period=period,
        labels=tuple(span.label for span in spans),
        starts=np.array([span.start for span in spans]),
        ends=np.array([span.end for span in spans]),
        values=points.values,
        used=used,
        excluded=points.excluded,
        notes=tuple(dict.fromkeys(reading.notes)),
        warnings=tuple(dict.fromkeys(reading.warnings)),
    )
