"""Which columns hold the times, and each row's period."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from calib.datasets.cells.kinds import is_datum
from calib.datasets.cells.numbers import is_number, readings
from calib.datasets.cells.stamps import Stamp, is_time, is_year, lacks_year, parse_stamp
from calib.datasets.cells.text import is_total
from calib.datasets.columns.column import Column
from calib.datasets.columns.table import Table
from calib.datasets.headers import names_codes, names_counts, time_role
from calib.datasets.limits import MAX_POINTS
from calib.datasets.options import option
from calib.datasets.periods import Span
from calib.datasets.reading import Reading, choices, quote
from calib.datasets.times.timeline import PARTS, is_packed, read_times
from calib.errors import InputError, NoDataError

_MAX_TIMES = 2 * MAX_POINTS  # with room for the times whose values are missing
_WEEK = 7  # days by which a week may reach out of its month or year


@dataclass(frozen=True, eq=False)
class Times:
    """Row i is in `spans[index[i]]`, or has no time where the index is -1."""

    columns: list[Column]
    written: Column  #: the times as one text a row
    spans: list[Span]
    index: NDArray[np.int32]
    reading: Reading  #: what to tell the user if these times are taken

    @property
    def name(self) -> str:
        """The columns, for a message."""
        return " and ".join(quote(column.name) for column in self.columns)


def find_times(table: Table, reading: Reading) -> Times:
    """The times in the columns that were named, or in the only ones that can hold them."""
    names = reading.options.time
    if len(names) == 1 and not table.find(names[0]):
        split = re.split("[,+]", names[0])
        names = tuple(split) if len(split) <= 3 and all(map(table.find, split)) else names
    if names:
        columns = [table.column(name, reading) for name in names]
        years = [column for column in table.columns if _part(column) == "year"]
        if len(columns) == 1 and _part(columns[0]) in PARTS and reading.options.year is None:
            columns = years[:1] + columns
        return times_in(columns, reading)
    return _best(_candidates(table, reading), reading)


def times_in(columns: list[Column], reading: Reading) -> Times:
    """The times in one column, or in a year's column and those of its parts."""
    own = Reading(reading.place, reading.options)
    written = columns[0] if len(columns) == 1 else _joined(columns, reading)
    if written.has_more_texts_than(_MAX_TIMES):
        raise reading.too_many("points in time", MAX_POINTS)
    texts, index = written.distinct()
    found = read_times(texts, written.name, own)
    spans = sorted(set(found.values()))
    place = {span: at for at, span in enumerate(spans)}
    places = np.array([place[found[t]] if t in found else -1 for t in texts], dtype=np.int32)
    return Times(columns, written, spans, places[index], own)


def _part(column: Column) -> str | None:
    """What a column gives if it is not a whole time by itself: a year, or a part of one."""
    role = time_role(column.name)
    if column.share(is_year) >= 0.5:
        return "year" if role == "year" or not column.names else None
    if column.share(lacks_year) > 0.5:
        return next(stamp.kind for text in column.sample if (stamp := parse_stamp(text)))
    small = column.share(lambda text: lacks_year(text) or 0 < (readings(text)[0] or 0) <= 53)
    return role if role in (*PARTS, "day") and small > 0.5 else None


def _joined(columns: list[Column], reading: Reading) -> Column:
    """One column of texts such as 2020-W07, out of a year's column and those of its parts."""
    order = {"year": 0, "day": 2}
    year, part, *day = sorted(columns, key=lambda column: order.get(_part(column) or "", 1))
    kind = _part(part) or time_role(part.name)
    if kind not in PARTS:
        kind = "month" if day else reading.options.period
    if kind not in PARTS and part.share(is_number) > 0.5:
        raise reading.error(
            f"it is not clear what the numbers in {quote(part.name)} count",
            f"Say so, as in {option('period', 'month')}, or week or quarter.",
        )
    parts = [column.distinct() for column in (year.filled_down(), part, *day)]
    sizes = [max(len(texts), 1) for texts, _ in parts]
    if max(sizes) > MAX_POINTS:
        raise reading.too_many("points in time", MAX_POINTS)
    used, codes = np.unique(np.ravel_multi_index([p[1] for p in parts], sizes), return_inverse=True)
    if len(used) > _MAX_TIMES:
        raise reading.too_many("points in time", MAX_POINTS)
    texts = [
        _join(kind, *(texts[at] for (texts, _), at in zip(parts, place, strict=True)))
        for place in zip(*np.unravel_index(used, sizes), strict=True)
    ]
    # A row with neither a year nor a part of its own is a note, not the year above it.
    codes[~year.filled() & ~part.filled()] = len(texts)
    return Column.of(f"{year.name} {part.name}", [*texts, ""], codes)


def _join(kind: str | None, year: str, part: str, day: str | None = None) -> str:
    if not part or is_total(year) or is_total(part):
        return part if is_total(part) else year
    stamp, whole = parse_stamp(part), parse_stamp(year)
    if stamp and stamp.year and stamp.kind != "year":
        return part
    number = readings(part)[0]
    if number is not None and number.is_integer() and kind:
        stamp = Stamp(kind, None, int(number))
    if not (stamp and whole and whole.kind == "year"):
        return f"{year} / {part}"
    if day is not None or stamp.kind in ("day", "named"):
        return f"{whole.year}-{stamp.first}-{stamp.second if day is None else day}"
    return f"{whole.year}-{stamp.kind[0].upper()}{stamp.first:02}".replace("Q0", "Q")


def _candidates(table: Table, reading: Reading) -> list[list[Column]]:
    """The columns, and sets of columns, that could hold the times."""
    taken = [column for name in reading.options.value for column in table.find(name)]
    columns = [column for column in table.columns if column not in taken and column.sample]
    timed = [
        column for column in columns if time_role(column.name) and column.share(is_datum) > 0.3
    ]
    dated = [c for c in columns if c.share(lambda t: is_time(t) and not is_number(t)) >= 0.5]
    # A lone MAR is Morocco.
    dated = [column for column in dated if len(column.sample) > 1 or not column.share(lacks_year)]
    found = [column for column in columns if column in timed or column in dated]
    if not any(column.share(is_time) >= 0.5 for column in found):
        found = _unnamed_years(columns, reading) + found
    elif not timed and any(column.share(lacks_year) > 0.5 for column in found):
        found += [column for column in columns if _part(column) == "year"][:1]
    parts = {column: _part(column) for column in found}
    years = [column for column in found if parts[column] == "year"]
    days = [column for column in found if parts[column] == "day"]
    joined = [
        [year, column, *(days[:1] if parts[column] == "month" else [])]
        for year in years[:1]
        for column in found
        if parts[column] in PARTS
    ]
    used = {column for columns in joined for column in columns}
    single = [[column] for column in found if column not in used]
    if joined or single:
        return joined + single
    return [[_counter(columns, table, reading)]]


def _steps(column: Column) -> list[float]:
    """The steps between a column's first distinct numbers, in the file's order."""
    texts = dict.fromkeys(column.take(np.arange(min(len(column.codes), 5000))).distinct()[0])
    pairs = (readings(text) for text in texts)
    numbers = [point if point is not None else comma for point, comma in pairs]
    return [b - a for a, b in pairwise(number for number in numbers if number is not None)]


def _dense(column: Column) -> bool:
    """Whether a column's numbers, in any order, mostly lie one even step apart."""
    steps = np.round(np.diff(np.sort(np.cumsum([0, *_steps(column)]))), 9)
    return len(steps) > 0 and (median(steps) == 1 or (len(steps) > 1 and len(set(steps)) == 1))


def _unnamed_years(columns: list[Column], reading: Reading) -> list[Column]:
    """Columns of years under no telling header. Counts near 2000 look the same but scatter."""
    likely = [
        column
        for column in columns
        if column.share(lambda text: is_time(text) or is_packed(text)) >= 0.5
        and not names_counts(column.name)
    ]
    named = any(time_role(column.name) for column in columns)
    close = [
        column for column in likely if _dense(column) and np.median(np.abs(_steps(column))) < 30
    ]
    return close or [column for column in likely if column is columns[0] and not named]


def _counter(columns: list[Column], table: Table, reading: Reading) -> Column:
    """Failing all else, the first column of numbers, if it runs like a clock."""
    numeric = [column for column in columns if column.share(is_number) > 0.5]
    if numeric and not names_counts(numeric[0].name) and not names_codes(numeric[0].name):
        steps = _steps(numeric[0])
        runs = _dense(numeric[0]) or (bool(steps) and min(steps) > 0)
        if runs and (len(numeric) > 1 or reading.options.value):
            return numeric[0]
    named = [column for column in table.columns if time_role(column.name)]
    if named and not numeric and not named[0].sample and len(table.columns) > 1:
        raise NoDataError(reading.place, "the table has a header but no rows", "Type them in.")
    if named:
        return named[0]
    raise reading.error(
        "no column of times was found",
        f"A table needs times and values. Name the times, as in {option('time', 'COLUMN')}. "
        f"Choose from: {choices(column.name for column in table.columns)}.",
    )


def _best(candidates: list[list[Column]], reading: Reading) -> Times:
    """The finest times, provided that every other candidate tells the same story."""
    if len(candidates) == 1:
        return times_in(candidates[0], reading)
    read, failed = [], []
    for columns in candidates[:20]:
        try:
            times = times_in(columns, reading)
        except InputError as error:
            failed.append((columns, error))
        else:
            read += [times] if times.spans else []
    read = [times for times in read if times.spans[0].period != "number"] or read
    if not read:
        return times_in(candidates[0], reading)
    best = max(read, key=lambda t: (len(t.spans), t.spans[0].end - t.spans[0].start))
    for columns, failure in failed:
        if len(columns) > 1 or len(columns[0].distinct()[0]) > len(best.written.distinct()[0]):
            raise failure
    rivals = [times.columns for times in read if times is not best and not _agrees(times, best)]
    if len(best.columns) == 1:
        rivals += [c for c, _ in failed if not _part(c[0]) and len(c[0].sample) > 1]
    # A running number that tells more rows apart than the calendar does may be the real time.
    rivals += [
        columns
        for columns in candidates
        if columns[0].share(is_time) < 0.5
        and len(columns[0].sample) > max(len(best.spans), len(best.written.sample))
    ]
    if rivals:
        names = [",".join(column.name for column in c) for c in (best.columns, *rivals)]
        if len(set(names)) < len(names):
            names = [",".join(str(column.number) for column in c) for c in (best.columns, *rivals)]
        raise reading.error(
            "several columns could hold the times",
            f"Name one, as in {option('time', names[0])}. Choose from: {choices(names)}.",
        )
    return best


def _agrees(other: Times, best: Times) -> bool:
    """Whether each row's period in `other` meets that in `best`, or is one constant date."""
    if len(other.spans) == 1:
        return True
    both = (other.index >= 0) & (best.index >= 0)
    theirs = np.array([span[:2] for span in other.spans])[other.index[both]]
    ours = np.array([span[:2] for span in best.spans])[best.index[both]]
    slack = 0 if other.spans[0].period == best.spans[0].period else _WEEK
    meet = (theirs[:, 0] < ours[:, 1] + slack) & (ours[:, 0] < theirs[:, 1] + slack)
    return bool(meet.all())
