"""Which columns hold the values, and each row's number."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from calib.datasets.cells.numbers import is_number, read_numbers
from calib.datasets.cells.text import is_missing, is_total
from calib.datasets.columns.column import Column
from calib.datasets.columns.table import Table
from calib.datasets.headers import names_codes, names_counts, names_rates, time_role
from calib.datasets.options import option
from calib.datasets.reading import Reading, choices, quote
from calib.datasets.times.find import Times


def find_values(table: Table, times: Times, reading: Reading) -> list[Column]:
    """The columns that were named, or the only one with numbers; several only to be added up."""
    options = reading.options
    if options.value:
        named = list(dict.fromkeys(table.column(name, reading) for name in options.value))
        if len(named) > 1 and not options.sum:
            raise reading.error(
                "several columns of values are named",
                f"Name one, or add them up with {option('sum')}.",
            )
        if any(column in times.columns for column in named):
            raise reading.error("one column is named for both times and values", "Name two.")
        return named
    found = _candidates(table, times, reading)
    if len(found) == 1:
        return found
    timed = times.index[times.index >= 0]
    addable = len(timed) == len(times.spans) and not any(names_rates(c.name) for c in found)
    parts = [column for column in found if not is_total(column.name)]
    if options.sum and addable and parts:
        if totals := [column.name for column in found if column not in parts]:
            reading.notes.append(f"{choices(totals)} is left out of the sum")
        return parts
    repeated = len({column.name for column in found}) < len(found)
    names = [str(column.number) if repeated else column.name for column in found]
    raise reading.error(
        "several columns could hold the values",
        f"Name one, as in {option('value', names[0])}"
        + (f", or add them up with {option('sum')}" if addable else "")
        + f". Choose from: {choices(names)}.",
    )


def _candidates(table: Table, times: Times, reading: Reading) -> list[Column]:
    options = reading.options
    filters = [c for name in (*options.where, *options.exclude) for c in table.find(name)]
    free = [c for c in table.columns if c not in times.columns and c not in filters]
    if not free:
        raise reading.error(
            "there is no column beside the times", "Add the values, separated by commas or tabs."
        )
    timed = times.index >= 0
    cells = {column: column.take(timed) for column in free}
    blank = [column for column in free if not cells[column].sample]
    numeric = [column for column in free if cells[column].share(is_number) >= 0.5]
    # Cases that are blank or garbled must not hand the choice to the population beside them.
    named = [column for column in free if names_counts(column.name)]
    counts = [column for column in named if cells[column].share(is_number)]
    counts = counts or [column for column in named if column in blank]
    found = [
        column
        for column in free
        if (column in numeric or column in counts)
        and not (time_role(column.name) or names_codes(column.name) or _is_index(cells[column]))
    ]
    found = found or numeric or [c for c in free if cells[c].share(_has_digit)] or blank[:1]
    if not found:
        raise reading.error(
            "no column holds numbers",
            f"Add the values. The columns are: {choices(c.name for c in table.columns)}.",
        )
    return found


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _is_index(column: Column) -> bool:
    """Whether this is the nameless first column that R and pandas write."""
    if column.names or column.number != 1 or len(column.codes) < 2:
        return False
    texts = [column[row] for row in range(min(len(column.codes), 20))]
    return any(texts == [str(at + first) for at in range(len(texts))] for first in (0, 1))


def read_values(
    columns: list[Column], table: Table, reading: Reading
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Numbers of shape (rows, columns), NaN where there is none; and where a cell is garbled."""
    distinct = [column.distinct() for column in columns]
    texts = list(chain.from_iterable(texts for texts, _ in distinct))
    # Those who write a decimal comma separate with semicolons; and cases come in whole numbers.
    whole = all(names_counts(c.name) and not names_rates(c.name) for c in columns)
    comma_groups = table.separator == "," or (whole and table.separator != ";")
    others = chain.from_iterable(column.every_text() for column in columns)
    numbers = np.array(read_numbers(texts, reading, others=others, comma_groups=comma_groups))
    garbled = np.isnan(numbers)
    garbled[garbled] = [not is_missing(texts[at]) for at in np.flatnonzero(garbled)]
    offsets = np.cumsum([0, *(len(texts) for texts, _ in distinct)], dtype=np.int32)
    places = np.stack([index + at for (_, index), at in zip(distinct, offsets, strict=False)], 1)
    return numbers[places], garbled[places]


def describe(columns: list[Column]) -> str:
    """The columns of values, for a note."""
    if len(columns) == 1:
        return quote(columns[0].name)
    return f"the sum of {len(columns)} columns ({choices((c.name for c in columns), 5)})"
