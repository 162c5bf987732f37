"""Which columns hold the values, and each row's number."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import offer
from calib.datasets.cells.numbers import is_number, read_numbers
from calib.datasets.cells.text import is_missing, is_total
from calib.datasets.columns.column import Column
from calib.datasets.columns.table import Table
from calib.datasets.headers import (
    names_codes,
    names_counts,
    names_rates,
    names_running_totals,
    names_traits,
    names_values,
    time_role,
)
from calib.datasets.points.line_list import COUNT, is_line_list
from calib.datasets.reading import Reading, choices, quote
from calib.datasets.times.parts import Times


def find_values(table: Table, times: Times, reading: Reading) -> list[Column]:
    """The columns that were named, or the only one with numbers; several only to be added up."""
    options = reading.options
    if options.value:
        named = list(dict.fromkeys(table.column(name, reading) for name in options.value))
        if len(named) > 1 and not options.sum:
            raise reading.ask(
                "several columns of values are named",
                offer("To add them up, use", "sum"),
                rest="Otherwise name only one.",
            )
        if any(column in times.columns for column in named):
            raise reading.error("one column is named for both times and values", "Name two.")
        return named
    found = _candidates(table, times, reading)
    listed = is_line_list(table, times)
    if len(found) == 1 and listed:
        name = table.name_of(found[0])
        raise reading.ask(
            "the rows look like single cases",
            COUNT,
            offer(f"If {quote(name)} holds numbers of cases, name it with", "value", name),
        )
    if len(found) == 1:
        return found
    timed = times.index[times.index >= 0]
    addable = len(timed) == len(times.spans) and not any(names_rates(c.name) for c in found)
    parts = [column for column in found if not is_total(column.name)]
    if options.sum and addable and parts and not listed:
        if totals := [column.name for column in found if column not in parts]:
            reading.notes.append(f"{choices(totals)} is left out of the sum")
        return parts
    names = [table.name_of(column) for column in found]
    counts = [column for column in found if not names_rates(column.name)] or found
    likeliest = sorted(counts, key=_unlikeliness)
    offers = [offer("Name one, as in", "value", *map(table.name_of, likeliest))]
    if listed:
        offers.insert(0, COUNT)
    elif addable:
        offers.append(offer("To add them up, use", "sum"))
    raise reading.ask(
        "several columns could hold the values", *offers, rest=f"Choose from: {choices(names)}."
    )


def _unlikeliness(column: Column) -> list[bool]:
    """Sorts first the column that is likeliest to hold all the new cases."""
    name = column.name.casefold()
    return [names_running_totals(name), *(word not in name for word in ("case", "new", "total"))]


def _candidates(table: Table, times: Times, reading: Reading) -> list[Column]:
    options = reading.options
    filters = [c for name in (*options.where, *options.exclude) for c in table.find(name)]
    free = [c for c in table.columns if c not in times.columns and c not in filters]
    timed = times.index >= 0
    repeats = timed.sum() > len(times.spans)
    if not free:
        raise reading.ask(
            "there is no column beside the times",
            *([COUNT] if repeats else []),
            rest="" if repeats else "Add the values, separated by commas or tabs.",
        )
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
        and not (time_role(column.name) or names_codes(column.name) or is_index(column))
        and not names_traits(column.name)
    ]
    personal = any(names_traits(c.name) or names_codes(c.name) for c in free) and len(free) > 1
    if (
        not found
        and (repeats or personal)
        and not any(names_values(c.name) for c in numeric + blank)
    ):
        rest = f"Otherwise add the values. The columns are: {choices(c.name for c in free)}."
        raise reading.ask("no column holds counts", COUNT, rest=rest)
    found = found or numeric or [c for c in free if cells[c].share(_has_digit)] or blank[:1]
    if not found:
        raise reading.ask(
            "no column holds numbers",
            COUNT,
            rest=f"Otherwise add the values. The columns are: {choices(c.name for c in free)}.",
        )
    return found


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def is_index(column: Column) -> bool:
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
    if reading.options.round_values:
        numbers = np.round(numbers) + 0.0  # and -0 becomes 0
        reading.notes.append("values are rounded to whole numbers")
    return numbers[places], garbled[places]


def describe(columns: list[Column]) -> str:
    """The columns of values, for a note."""
    if len(columns) == 1:
        return quote(columns[0].name)
    return f"{len(columns)} columns ({choices((c.name for c in columns), 5)})"
