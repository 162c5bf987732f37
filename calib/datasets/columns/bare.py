"""A sheet with one column or one row: a bare list of values, or a table with one cell a line."""

import re
from collections.abc import Sequence
from itertools import chain, islice, pairwise

from calib.datasets.cells.kinds import is_datum, is_word
from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.stamps import is_time, is_year
from calib.datasets.cells.text import clean, is_missing, is_total
from calib.datasets.grid.pasted import unstack
from calib.datasets.grid.sheet import HEAD_ROWS, Sheet
from calib.datasets.headers import names_counts, time_role
from calib.datasets.limits import MAX_POINTS
from calib.datasets.reading import Reading

Row = Sequence[str]
_MAX_LINES = 4 * MAX_POINTS
_SLIP = re.compile(r"[^:]{0,6}\d[^:]{0,8}")  # below the values, this is a mistyped one and no note


def reshaped(sheet: Sheet, reading: Reading) -> Sheet:
    """The sheet with times beside its values. Any other sheet is left as it is."""
    rows = list(islice(sheet.rows, HEAD_ROWS))
    filled = [row for row in rows if any(map(str.strip, row))]
    found = None
    if len(filled) == 1 and len(rows) < HEAD_ROWS and _is_vector(filled[0]):
        found = _numbered(list(map(clean, filled[0])), sheet, reading)
    elif (at := _only_column(filled)) is not None:
        rows += islice(sheet.rows, _MAX_LINES)
        if len(rows) < _MAX_LINES and not any(_has_data(row[at + 1 :]) for row in rows):
            cells = [clean(row[at]) if at < len(row) else "" for row in rows]
            if not sheet.headed and (unstacked := unstack(cells, reading)):
                return sheet._replace(rows=iter(unstacked))
            found = _numbered(cells, sheet, reading)
    return found or sheet._replace(rows=chain(rows, sheet.rows))


def _has_data(row: Row) -> bool:
    return any(is_datum(clean(cell)) for cell in row[:40])


def _is_vector(row: Row) -> bool:
    numbers = [cell for cell in map(clean, row) if not is_missing(cell)]
    return len(numbers) > 3 and all(map(is_number, numbers)) and not is_year(numbers[0])


def _only_column(rows: list[Row]) -> int | None:
    """The one column with data, unless a header has times beside a column that is still blank."""
    used: set[int] = set()
    for row in rows:
        filled = [at for at, cell in enumerate(row) if cell.strip()]
        if _has_data(row):
            used.update(filled)
        if len(used) > 1 or (len(filled) > 1 and any(time_role(row[at]) for at in filled[:40])):
            return None
    return min(used, default=None)


def _numbered(cells: list[str], sheet: Sheet, reading: Reading) -> Sheet | None:
    """The values beside their places, 0, 1, 2...; None if the cells are times themselves."""
    data = [at for at in range(int(sheet.headed), len(cells)) if is_number(cells[at])]
    if len(data) < 2 or any(is_time(cell) and not is_number(cell) for cell in cells[data[0] :]):
        return None
    words = [at for at in range(data[0]) if is_word(cells[at])]
    header = 0 if sheet.headed else max(words, default=-1)
    name = cells[header] if header >= 0 else ""
    if _are_times([cells[at] for at in data], name):
        return None
    slips = [at for at in range(data[-1], len(cells)) if _SLIP.fullmatch(cells[at])]
    last = max([data[-1], *slips])
    lines = list(range(header + 1, last + 1))
    if not sheet.headed:
        lines = lines[next(at for at, line in enumerate(lines) if cells[line]) :]
        if not any(cells[a] and cells[b] for a, b in pairwise(lines)):
            lines = [at for at in lines if cells[at]]  # the file is double-spaced
    if any(is_total(cells[at]) for at in lines):
        raise reading.error("the column holds a total among its values", "Remove the total.")
    start = 0 if reading.options.year is None else 1  # weeks and months count from 1
    rows: list[Row] = [[] for _ in range(last + 1)]  # each value keeps its row's number
    for place, at in enumerate(lines, start):
        rows[at] = [cells[at], str(place)]
    reading.notes.append(f"the file has no times, so its values are numbered from {start}")
    return Sheet(iter(rows), sheet.separator, names=(name or "value", "time"))


def _are_times(numbers: list[str], name: str) -> bool:
    """Counts near 2000 look like years, but scatter."""
    if time_role(name) or names_counts(name):
        return not names_counts(name)
    years = [int(text) for text in numbers if text.isdecimal() and is_year(text)]
    return len(years) == len(numbers) and all(abs(b - a) <= 1 for a, b in pairwise(years))
