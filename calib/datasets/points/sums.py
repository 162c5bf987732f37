"""Adding rows or columns up, saying which, and without counting any case twice."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import Offer
from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.stamps import gives_year
from calib.datasets.cells.text import is_missing, is_total
from calib.datasets.columns.column import Column
from calib.datasets.headers import are_parts, names_rates, names_traits, time_role
from calib.datasets.points.gaps import readings_of_gaps
from calib.datasets.points.line_list import is_line_list
from calib.datasets.points.records import Codes, Records, grouped
from calib.datasets.points.totals import Parts, Total, find_totals, holds_running_total
from calib.datasets.reading import Reading, choices, listing, quote

Mask = NDArray[np.bool_]
_CELLS, _TIMES = 200_000, 200  # of the times with the most cases, in which totals are looked for
_NAMED = 20  # parts, in a message
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
#: Beside times that lack their year, 22, R4 and 令和4年 may name it too.
_ANY_YEAR = re.compile(rf"{_YEAR.pattern}|^[HR]?\d\d?([-/]\d\d)?$|\d年")


def parts_to_add(records: Records, reading: Reading) -> Records:
    """The rows and columns to add up. A total beside its parts would count them twice."""
    _check_meaning(records, reading)
    if len(records.columns) > 1:
        records = _without_total_columns(records, reading)
        reading.notes.append(f"added up: {choices((c.name for c in records.columns), _NAMED)}")
    if records.counts.max() < 2:
        return records
    labels, keys = records.labels, records.keys
    for column in labels:
        if column.share(is_number) <= 0.9:
            records = _without_named_totals(records, column, reading)
    # A total may show within each sex or disease, or only over them all, or in one row alone.
    views = [([key], [other for other in keys if other is not key]) for key in keys[:4] if keys[1:]]
    views += [([column], []) for column in labels[:4]] + [(keys, [])] * (len(keys) != 1)
    for columns, within in views:
        records = _without_total_rows(records, columns, within, labels[:4], reading)
    counts = records.counts[records.counts > 0]
    named = [
        f"{choices(key.take(records.rows).distinct()[0], _NAMED)} in {quote(key.name)}"
        for key in keys
    ]
    reading.notes.append(f"added up: {'; '.join(named) or 'all the rows of each time'}")
    if counts.min() < counts.max() and not reading.options.gaps:
        reading.warn(
            f"the sums cover from {counts.min():,} to {counts.max():,} rows, so they may not be "
            f"comparable. {readings_of_gaps()}"
        )
    return records


def _check_meaning(records: Records, reading: Reading) -> None:
    """Warn of a sum whose parts are not the cases of one stretch of time."""
    name = records.columns[0].name
    if names_rates(name) or (np.nan_to_num(records.values) % 1).any():
        reading.doubt_sum(f"{quote(name)} looks like a rate, but is added up")
    if names_traits(name) or is_line_list(records.table, records.times):
        (reading.doubt_sum if names_traits(name) else reading.warn)(
            f"{quote(name)} is added up, but each row looks like one case: to count the rows, "
            "use --count without --value"
        )
    sides = [("columns", "", [column.name for column in records.columns])]
    for key in records.keys if records.counts.max() > 1 else ():
        sides.append((f"rows of {quote(key.name)}", key.name, [*key.take(records.rows).sample]))
    year = _ANY_YEAR if reading.options.year else _YEAR
    for what, header, labels in sides:
        dated = sum(gives_year(t) or bool(year.search(t)) for t in labels)
        if dated > max(len(labels) / 2, 1) or time_role(header) == "year":
            reading.doubt_sum(
                f"{what} that are of different times are added up: {choices(labels, 3)}"
            )
        if not are_parts(header, labels):
            reading.doubt_sum(f"{what} that measure different things are added up")


def _without_named_totals(records: Records, column: Column, reading: Reading) -> Records:
    """Parts that add up to more than the file's own total hold each other, as Africa does Kenya."""
    total = column.take(records.rows).test(is_total)
    if not total.any():
        return records
    names = [t for t in column.take(records.rows[total]).distinct()[0] if not is_missing(t)]
    reading.notes.append(f"{choices(names)} in {quote(column.name)} is left out of the sum")
    values = np.nansum(records.values, axis=1)
    stated, summed = (np.bincount(records.index, values * rows) for rows in (total, ~total))
    both = (stated > 0) & (np.bincount(records.index, records.valued & ~total) > 0)
    over, under = both & (summed > 1.1 * stated), both & (summed < 0.9 * stated)
    filters = [{"where": {records.table.name_of(column): name}} for name in names]
    alone = Offer("Read the total alone, with", filters)
    at = int(np.argmax(over if over.sum() > under.sum() else under))
    compared = (
        f"for {records.times.spans[at].label} they add up to {summed[at]:,.12g}, but the file's "
        f"total is {stated[at]:,.12g}"
    )
    if 2 * over.sum() > both.sum():
        rest = "To add up some of the rows, name each of them with --where."
        raise reading.ask(f"the rows overlap: {compared}", alone, rest=rest, mistaken=True)
    if 2 * under.sum() > both.sum() and len(names) == 1:
        reading.warn(f"the rows fall short of their total: {compared}", alone)
    return records.take(_either(total, ~total, records.index, records.valued))


def _either(total: Mask, parts: Mask, groups: np.ndarray, valued: Mask) -> Mask:
    """The rows to keep: not a total; or not its parts, in groups where it alone has a value."""
    has_total, has_parts = (np.bincount(groups, valued & rows) > 0 for rows in (total, parts))
    return ~np.where((has_total & ~has_parts)[groups], parts, total)


def _without_total_rows(
    records: Records,
    columns: list[Column],
    within: list[Column],
    labels: list[Column],
    reading: Reading,
) -> Records:
    """Each part is the rows with one label in `columns`, or else with one rank in their time."""
    values = records.values.sum(axis=1)
    if columns:
        codes = records.parts_by(columns)
    else:
        order = np.lexsort((-values, records.index))
        codes = np.argsort(order) - (np.cumsum(records.counts) - records.counts)[records.index]
    examples = np.zeros(codes.max() + 1, dtype=np.intp)
    examples[codes] = records.rows
    kin = [replace(records, rows=examples).codes(c) for c in labels if [c] != columns]

    def name(part: int) -> str:
        texts = [quote(c[examples[part]]) if c[examples[part]] else "the blank" for c in columns]
        return " ".join(texts) or f"the value in row {records.table.rows[examples[part]]}"

    def picking(parts: list[int]) -> list[dict[str, object]]:
        wanted = {records.table.name_of(c): [c[examples[at]] for at in parts] for c in columns}
        return [{"where": wanted}] if len(columns) == 1 else []

    options, kept = reading.options, np.ones(len(codes), dtype=bool)
    chosen = any(c in records.table.find(text) for c in columns for text in options.where)
    chosen |= bool(records.table.layout.across) and len(options.value) > 1
    groups = grouped(records.parts_by(within), records.index) if within else records.index
    parts = _parts(groups, codes, values)._replace(kin=kin)
    for total in _to_leave_out(parts, name, picking, chosen, "--where", reading):
        own, valued = np.isin(codes, total.parts), kept & records.valued
        others = np.isin(codes, total.of)
        kept &= own & valued if total.levels > 1 else _either(own, others, groups, valued)
    return records.take(kept)


def _without_total_columns(records: Records, reading: Reading) -> Records:
    columns, values = records.columns, records.values
    rows, codes = np.indices(values[:_CELLS].shape).reshape(2, -1)
    totals = _to_leave_out(
        _parts(records.index[rows], codes, values[:_CELLS].ravel()),
        lambda part: quote(columns[part].name),
        lambda parts: [{"value": [records.table.name_of(columns[at]) for at in parts]}],
        bool(reading.options.value),
        "--value",
        reading,
    )
    keep = np.delete(np.arange(len(columns)), [at for total in totals for at in total.parts])
    if totals and totals[0].levels > 1:
        keep = np.array(totals[0].parts)
        records = records.take(~np.isnan(values[:, keep[0]]))
    kept = [columns[at] for at in keep]
    return replace(records, columns=kept, all_values=records.all_values[:, keep])


def _parts(index: np.ndarray, codes: Codes, values: NDArray[np.float64]) -> Parts:
    """From a time, a part and a value for each row."""
    known, count = np.nan_to_num(values), int(codes.max()) + 1
    largest = np.argsort(-np.bincount(index, known), kind="stable")
    times = np.sort(largest[: np.clip(_CELLS // count, 2, _TIMES)])
    rows = np.isin(index, times)
    cells = codes[rows] * len(times) + np.searchsorted(times, index[rows])
    sums, blanks, sizes = (
        np.bincount(cells, weights, count * len(times)).reshape(count, -1)
        for weights in (known[rows], np.isnan(values[rows]), None)
    )
    return Parts(sums.astype(float), (sizes > 0) & (blanks == 0), sizes.max(axis=1))


def _to_leave_out(
    parts: Parts,
    name: Callable[[int], str],
    picking: Callable[[list[int]], Sequence[dict[str, object]]],
    chosen: bool,
    flag: str,
    reading: Reading,
) -> list[Total]:
    """The sure totals, unless the user has `chosen` each part. Any total is warned of."""

    def told(total: Total) -> str:
        left, right = (listing(map(name, side), 7, " + ") for side in (total.parts, total.of))
        return f"{left} equals {['', 'half of ', 'a third of '][total.levels - 1]}{right}"

    if holds_running_total(parts):
        reading.doubt_sum("counts are added to their own running total")
    totals = find_totals(parts)
    sure = [total for total in totals if total.sure and not chosen]
    if sure:
        fate = "totals are left out of the sum"
        if sure[0].levels > 1:
            fate = "the parts hold each other, so only their total is read, where it has a value"
        reading.doubt_sum(
            f"{fate}: {listing(map(told, sure), _NAMED, '; ')}. Check the parts that are added "
            f"up. To add others, name each with {flag}"
        )
    if doubtful := [total for total in totals if chosen or not total.sure]:
        rest = sorted(
            set(range(len(parts.values))) - {at for total in totals for at in total.parts}
        )
        rest = [total.parts[0] for total in doubtful if total.levels > 1] or rest
        reading.doubt_sum(
            "the sum counts cases twice, unless it is by chance that "
            + listing(map(told, doubtful), 5, "; "),
            Offer("To count them once, use", picking(rest) if 0 < len(rest) <= _NAMED else []),
        )
    return sure
