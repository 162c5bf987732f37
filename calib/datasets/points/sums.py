"""Adding rows up without counting any case twice."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import Offer, offer
from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.text import is_missing, is_total
from calib.datasets.columns.column import Column
from calib.datasets.headers import are_parts, names_rates, names_traits
from calib.datasets.points.line_list import is_line_list
from calib.datasets.points.records import Codes, Records, grouped
from calib.datasets.reading import Reading, choices, quote

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
_SEARCHED = 200_000  # rows, of the times with the most cases, in which totals are looked for
_NAME_PARTS = "To add up some of the rows, name each of them with --where."


def without_totals(records: Records, reading: Reading) -> Records:
    """The rows to add up: a total beside its parts would count them twice."""
    parts = records
    for column in records.labels:
        if column.share(is_number) > 0.9:
            continue
        total = column.take(parts.rows).test(is_total)
        if total.any():
            total &= (np.bincount(parts.index, ~total) > 0)[parts.index]
            names = [t for t in column.take(parts.rows[total]).distinct()[0] if not is_missing(t)]
            reading.notes.append(f"{choices(names)} in {quote(column.name)} is left out of the sum")
            _check_total(parts, total, column, names, reading)
            parts = parts.take(~total)
    return parts


def _check_total(
    records: Records, total: Mask, column: Column, names: list[str], reading: Reading
) -> None:
    """Parts that add up to more than the file's own total hold each other, as Africa does Kenya."""
    values = np.nansum(records.values, axis=1)
    stated, summed = (np.bincount(records.index, values * rows) for rows in (total, ~total))
    over, under = (stated > 0) & (summed > 1.1 * stated), summed < 0.9 * stated
    alone = Offer(
        "Read the total alone, with",
        [{"where": {records.table.name_of(column): name}} for name in names],
    )

    def compared(wrong: Mask) -> str:
        at = int(np.argmax(wrong))
        return (
            f"for {records.times.spans[at].label} they add up to {summed[at]:,.12g}, but the "
            f"file's total is {stated[at]:,.12g}"
        )

    if 2 * over.sum() > (stated > 0).sum():
        raise reading.ask(
            f"the rows overlap: {compared(over)}", alone, rest=_NAME_PARTS, mistaken=True
        )
    if 2 * under.sum() > (stated > 0).sum() and len(names) == 1:
        reading.warn(f"the rows fall short of their total: {compared(under)}", alone)


def check_sum(records: Records, reading: Reading) -> None:
    """Refuse a sum that counts a total among its parts, and warn of one that means little."""
    counts, name = records.counts[records.counts > 0], records.columns[0].name
    if counts.max() > 1:
        reading.notes.append(f"up to {counts.max():,} rows are added up for each time")
    if counts.min() < counts.max():
        reading.warn(
            f"the sums cover from {counts.min():,} to {counts.max():,} rows, so they may not be "
            "comparable"
        )
    if names_rates(name):
        reading.warn(f"{quote(name)} looks like a rate, but is added up")
    if names_traits(name) or is_line_list(records.table, records.times):
        reading.warn(
            f"{quote(name)} is added up, but each row looks like one case: to count the rows, "
            "use --count without --value"
        )
    mixed = [k.name for k in records.keys if not are_parts(k.name, k.take(records.rows).sample)]
    if mixed:
        reading.warn(f"rows that measure different things are added up: see {choices(mixed)}")
    _check_columns(records, reading)
    if counts.max() > 2:
        _check_rows(_largest_times(records), reading)


def _check_columns(records: Records, reading: Reading) -> None:
    columns = records.columns
    if not are_parts("", (column.name for column in columns)):
        reading.warn("columns that measure different things are added up")
    if len(columns) > 2:
        cells = np.nan_to_num(records.values[:_SEARCHED])
        groups, labels = np.indices(cells.shape).reshape(2, -1)
        if (found := _total_among(groups, labels, cells.ravel())) is not None:
            raise reading.ask(
                f"{quote(columns[found].name)} is the total of other columns, so a sum would count "
                "them twice",
                offer("Read it alone, with", "value", records.table.name_of(columns[found])),
                rest="To add up some of the columns, name each of them with --value.",
                mistaken=True,
            )


def _largest_times(records: Records) -> Records:
    sums = np.bincount(records.index, np.nansum(records.values, axis=1), len(records.counts))
    order = np.argsort(-sums, kind="stable")
    enough = max(int((np.cumsum(records.counts[order]) <= _SEARCHED).sum()), 2)
    return replace(records, rows=records.rows[np.isin(records.index, order[:enough])])


def _check_rows(records: Records, reading: Reading) -> None:
    values = np.nansum(records.values, axis=1)
    for column, groups, labels in _groupings(records):
        found = _total_among(groups, labels, values)
        if found is None:
            continue
        row = records.rows[np.argmax(labels == found)]
        name = "this row's value"
        if column:
            name = f"{quote(column[row]) if column[row] else 'the blank'} in {quote(column.name)}"
        alone = [{"where": {records.table.name_of(column): column[row]}}] if column else []
        raise reading.ask(
            f"{name} is the total of other rows of its time, so a sum would count them twice",
            Offer("Read it alone, with", alone),
            rest=_NAME_PARTS if column else "Remove the totals.",
            row=records.table.rows[row],
            mistaken=True,
        )


def _groupings(records: Records) -> Iterator[tuple[Column | None, Codes, Codes]]:
    """Each column of labels, within each time, and within each time and label of another column."""
    codes = {column: records.codes(column) for column in records.labels[:4]}
    times = grouped(records.index)
    for column, labels in codes.items():
        yield column, times, labels
    for column, labels in codes.items():
        for other in codes:
            if other is not column:
                yield column, grouped(times, codes[other]), labels
    yield None, times, np.arange(len(times))


def _total_among(groups: Codes, labels: Codes, values: Floats) -> int | None:
    """A label whose value is the sum of others in its group, in most groups that can tell."""
    cells = grouped(groups, labels)
    _, first = np.unique(cells, return_index=True)
    sums, groups, labels = np.bincount(cells, values).astype(float), groups[first], labels[first]
    order = np.lexsort((-sums, groups))
    leads = np.flatnonzero(np.diff(groups[order], prepend=-1))
    top, second = order[leads], order[np.minimum(leads + 1, len(order) - 1)]
    parts, rest = np.bincount(groups, sums > 0) - 1, np.bincount(groups, sums) - sums[top]
    telling = (parts > 1) & (sums[top] >= 5) & (sums[top] > sums[second])
    # Regions and their districts together hold every case twice; and a few cases have no district.
    slack = np.where(parts > 5, 0.02, 1e-3) * sums[top]
    whole = np.abs(rest - sums[top]) <= slack
    for levels in (2, 3):
        whole |= (parts > 2 * levels) & (np.abs(rest - levels * sums[top]) <= 1e-3 * sums[top])
    whole &= telling
    if whole.sum() > 1 and whole.sum() > 0.8 * telling.sum() and sums[top][whole].sum() >= 20:
        return int(labels[top[np.argmax(whole)]])
    return _subtotal(groups, labels, sums)


def _subtotal(groups: Codes, labels: Codes, sums: Floats) -> int | None:
    """A label that in every group is the sum of the labels just before it, or just after."""
    size = int(labels.max()) + 1
    evidence = np.bincount(labels, sums >= 10, size)
    if (sums % 1).any() or np.abs(sums).max() > 1e15 or size < 3:
        return None
    # Sums over the groups with random weights, modulo 2^64, are equal only if every term is.
    weights = np.random.default_rng(0).integers(1, 2**63, int(groups.max()) + 1)
    prints = np.zeros(size, dtype=np.int64)
    np.add.at(prints, labels, sums.astype(np.int64) * weights[groups])
    running = np.concatenate([[0], np.cumsum(prints)])
    filled = np.concatenate([[0], np.cumsum(prints != 0)])
    places = {int(total): at for at, total in enumerate(running)}
    before, after = running[:-1] - prints, running[1:] + prints
    for at in np.flatnonzero(evidence >= 3):
        start, stop = places.get(int(before[at]), at), places.get(int(after[at]), at + 1)
        for first, end in ((start, at), (at + 1, stop)):
            several = filled[end] - filled[first] > 1
            # Series that are multiples of one curve, as fixed shares are, add up by chance.
            if several and not _in_proportion(groups, labels == at, labels == first, sums):
                return int(at)
    return None


def _in_proportion(groups: Codes, one: Mask, other: Mask, sums: Floats) -> bool:
    a, b = np.bincount(groups, sums * one), np.bincount(groups, sums * other)
    return bool(b.any()) and np.allclose(a * b.sum(), b * a.sum())
