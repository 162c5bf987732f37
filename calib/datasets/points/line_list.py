"""A line list: one row for each case, to be counted."""

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import offer
from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.text import is_missing
from calib.datasets.columns.column import Column
from calib.datasets.columns.table import Table
from calib.datasets.headers import names_ids, names_traits, names_values
from calib.datasets.reading import Reading, choices, listing
from calib.datasets.times.parts import Times

COUNT = offer("If each row is one case, count the rows with", "count")


def counted_columns(table: Table, times: Times) -> list[Column]:
    """The columns that are named as counts or values, and hold numbers or nothing yet."""
    named = [c for c in table.columns if c not in times.columns and names_values(c.name)]
    named = [column for column in named if not _identifies(column)]
    return [column for column in named if column.share(is_number) >= 0.5 or not column.sample]


def is_line_list(table: Table, times: Times) -> bool:
    """Whether rows are people: with no count, but an ID or an age, and unevenly many a time."""
    if counted_columns(table, times):
        return False
    aged = any(names_traits(c.name) and c.share(is_number) > 0.5 for c in table.columns)
    identified = any(map(_identifies, table.columns))
    if (times.index >= 0).sum() == len(times.spans):
        return aged and identified
    return is_uneven(times) and (aged or identified)


def is_uneven(times: Times) -> bool:
    """Whether the times have unlike numbers of rows. A table of counts has a row for each group."""
    counts = np.bincount(times.index[times.index >= 0], minlength=1)
    counts = counts[counts > 0]
    return bool(np.bincount(counts, minlength=1).max() < 0.8 * len(counts))


def _identifies(column: Column) -> bool:
    return names_ids(column.name) and len(column.sample) > 0.9 * column.sample.total()


def ones(table: Table, times: Times, reading: Reading) -> tuple[Column, NDArray[np.float64]]:
    """A column of values, and its numbers: 1 for each row, or NaN if the row has no time."""
    for name in ("value", "cumulative", "exclude"):
        if getattr(reading.options, name):
            raise reading.error(
                f"rows are to be counted, so `{name}` has no use",
                f"Leave out --{name} or --count. To count only some rows, pick them with --where.",
            )
    unknown = times.written.test(is_missing)
    if unknown.any():
        rows = listing(table.rows[unknown])
        reading.warn(f"{unknown.sum():,} of {len(unknown):,} rows have no time: row {rows}")
    counted = [column for column in counted_columns(table, times) if set(column.sample) - {"1"}]
    if counted:
        names = choices(column.name for column in counted)
        reading.warn(f"each row counts as one case, although {names} seems to hold counts")
    for column in filter(_identifies, table.columns[:1]):
        if repeats := int(column.filled().sum()) - len(set(column.distinct()[0]) - {""}):
            reading.warn(
                f"rows that repeat an earlier {choices([column.name])} count too: {repeats}"
            )
    return Column.of("cases", ["1"], np.zeros(len(unknown))), np.where(unknown, np.nan, 1)[:, None]
