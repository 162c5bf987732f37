"""From a file to a series."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from calib.datasets.options import ReadOptions
from calib.datasets.periods import parse_span
from calib.datasets.series import Period, Series
from calib.datasets.text import read_text
from calib.errors import NoDataError


def read_series(file: str | Path, **options: Any) -> Series:
    """Read a table. The options are the fields of `ReadOptions`."""
    return read_with(file, ReadOptions(**options))


def _rows(file: str | Path, options: ReadOptions) -> list[dict[str, str]]:
    rows = csv.DictReader(read_text(file, limit=10**8).splitlines())
    return [row for row in rows if all(row[k] in v for k, v in options.where.items())]


def column_values(file: str | Path, column: str, options: ReadOptions) -> list[str]:
    """The distinct values of a column after `where`, in the file's order."""
    return list(dict.fromkeys(row[column] for row in _rows(file, options)))


def read_with(file: str | Path, options: ReadOptions) -> Series:
    """Read a table with options that are already checked."""
    rows = _rows(file, options)
    time, value = (options.time or list(rows[0]))[0], (options.value or list(rows[0])[1:])[0]
    rows = [row for row in rows if row[value]]
    if not rows:
        raise NoDataError(str(file), "there are no values", "Type them in.")
    kind: Period = "year" if len(rows[0][time]) >= 4 else "number"
    spans = [parse_span(row[time], kind) for row in rows]
    starts = np.array([span.start for span in spans])
    ends = np.array([span.end for span in spans]) + (kind == "number")
    excluded = np.array([any(row[k] in v for k, v in options.exclude.items()) for row in rows])
    used = ~excluded
    if options.start:
        used &= starts >= parse_span(options.start, kind).start
    if options.end:
        used &= starts < parse_span(options.end, kind).end + 1e-9 * (1 if kind == "number" else -1)
    values = np.array([float(row[value]) for row in rows])
    labels = tuple(span.label for span in spans)
    return Series(value, spans[0].period, labels, starts, ends, values, used, excluded)
