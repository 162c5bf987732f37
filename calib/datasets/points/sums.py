"""The rule for sums: parts are added only if they are of one kind and do not overlap.

A labelled total settles that, and so does a match that chance would hardly give. Any other doubt
stops the reading, as does a labelled total that its parts mostly miss by over 10%.
"""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import Offer
from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.text import is_total
from calib.datasets.columns.column import Column
from calib.datasets.points.kinds import check_kinds, check_values
from calib.datasets.points.records import Records, grouped
from calib.datasets.points.totals import Parts, Total, find_totals, holds_running_total, not_counts
from calib.datasets.reading import Reading, choices, listing, quote

Mask = NDArray[np.bool_]
_NAMED = 20  # parts, in a message
_AVERAGE = re.compile(r"(?i)average|mean|median")


def parts_to_add(records: Records, reading: Reading) -> Records:
    """The rows to add up. A total beside its parts would count them twice."""
    labels, keys, settled = records.labels, records.keys, []
    for column in labels:
        if column.share(is_number) <= 0.9:
            records, exact = _without_labelled_totals(records, column, reading)
            settled += [column] * exact
    if not settled:
        check_values(records, keys, reading)
    # A total may show within each sex or disease, or only over them all, or in one row alone.
    views = [([key], [other for other in keys if other is not key]) for key in keys[:4] if keys[1:]]
    views += [([column], []) for column in labels[:4]] + [(keys, [])] * (len(keys) != 1)
    for columns, within in views:
        if not (len(keys) == 1 and settled):
            records = _without_found_totals(records, columns, within, labels[:4], reading)
    for key in keys:
        if key not in settled:
            check_kinds(records, key, reading)
    if (negative := records.by_time(records.values < 0) > 0).any():
        times = [records.times.spans[at].label for at in np.flatnonzero(negative)]
        reading.warn(f"negative values, often corrections, are added in: {listing(times)}", times)
    named = [
        f"{choices(key.take(records.rows).distinct()[0], _NAMED)} in {quote(key.name)}"
        for key in keys
    ]
    reading.notes.append(f"added up: {'; '.join(named) or 'all the rows of each time'}")
    return records


def _without_labelled_totals(
    records: Records, column: Column, reading: Reading
) -> tuple[Records, bool]:
    """The parts, or their total at a time when they miss it; and whether they mostly equal it."""
    if not (total := column.take(records.rows).test(is_total)).any():
        return records, False
    names = column.take(records.rows[total]).distinct()[0]
    reading.notes.append(f"{choices(names)} in {quote(column.name)} is not added to its parts")
    if len(column.sample) > 3:  # beside fewer parts, an average may be their estimate
        averages = column.take(records.rows).test(_AVERAGE.fullmatch)
        records, total = records.take(~averages), total[~averages]
        names = [name for name in names if not _AVERAGE.fullmatch(name)]
    values, exact = np.nan_to_num(records.values), records.exact
    stated, summed = (records.by_time(values * rows) for rows in (total, ~total))
    known = (stated > 0) & (records.by_time(total & ~exact) == 0)
    both = known & (records.by_time(records.valued & ~total) > 0)
    blank = records.by_time(~total & ~exact) > 0
    over, under = both & (summed > 1.1 * stated), both & ~blank & (summed < 0.9 * stated)
    if 2 * over.sum() > both.sum() or (2 * under.sum() > both.sum() and len(names) == 1):
        at = int(np.argmax(over if over.sum() > under.sum() else under))
        raise reading.ask(
            f"the parts {'overlap' if over[at] else 'fall short of their total'}: for "
            f"{records.times.spans[at].label} they add up to {summed[at]:,.12g}, but the file's "
            f"total is {stated[at]:,.12g}",
            Offer("Read the total alone, with", [records.picking(column, [n]) for n in names]),
            rest=f"To add up some of the parts, name each with {records.flag(column)}.",
            mistaken=True,
        )
    equal = np.isclose(stated, summed)
    stands_in = known & ((len(names) == 1) & (blank | ~equal) | ~both)
    totalled = records.totalled | stands_in | (known & (records.by_time(total) == 1))
    records = replace(records, totalled=totalled).take(total == stands_in[records.index])
    return records, bool(2 * (both & equal).sum() > both.sum())


def _without_found_totals(
    records: Records,
    columns: list[Column],
    within: list[Column],
    labels: list[Column],
    reading: Reading,
) -> Records:
    """Each part is the rows with one label in `columns`, or else with one rank in their time."""
    codes: np.ndarray
    values = records.values
    values[~records.exact] = np.nan
    if columns:
        codes = records.parts if columns == records.keys else records.parts_by(columns)
    else:
        order = np.lexsort((-values, records.index))
        codes = np.argsort(order) - (np.cumsum(records.counts) - records.counts)[records.index]
    examples = np.zeros(codes.max() + 1, dtype=np.intp)
    examples[codes] = records.rows
    kin = [replace(records, rows=examples).codes(c) for c in labels if [c] != columns]
    groups = grouped(records.parts_by(within), records.index) if within else records.index
    parts = Parts.of(groups, codes, values, kin)

    def name(part: int) -> str:
        texts = [quote(c[examples[part]]) if c[examples[part]] else "the blank" for c in columns]
        return " ".join(texts) or f"the value in row {records.table.rows[examples[part]]}"

    def told(total: Total) -> str:
        left, right = (listing(map(name, side), 7, " + ") for side in (total.parts, total.of))
        return f"{left} equals {['', 'half of ', 'a third of '][total.levels - 1]}{right}"

    def picking(some: NDArray[np.intp]) -> list[dict[str, object]]:
        few = len(columns) == 1 and 0 < len(some) <= _NAMED
        return [records.picking(columns[0], [columns[0][r] for r in examples[some]])] if few else []

    if columns and (pair := holds_running_total(parts)):
        cause = f"{name(pair[0])} is the running total of {name(pair[1])}"
        alone = Offer("Read the counts alone, with", picking(np.array(pair[1:])))
        raise reading.ask(cause, alone, rest="Add up only counts.", mistaken=True)
    totals, every = find_totals(parts), np.arange(len(examples))
    if columns == [records.headers] and not reading.options.value and (odd := not_counts(parts)):
        without = Offer("Leave it out, with", picking(np.delete(every, odd)))
        rest = "To add it all the same, name each column with --value."
        raise reading.ask(
            f"{name(odd[0])} does not look like counts", without, rest=rest, mistaken=True
        )
    doubtful = [total for total in totals if not total.sure]
    if doubtful and not any(records.chosen(column, reading) for column in columns):
        wholes = [total.parts[0] for total in doubtful if total.levels > 1]
        once = (
            np.array(wholes) if wholes else np.delete(every, np.hstack([t.parts for t in totals]))
        )
        raise reading.ask(
            f"the parts may overlap: {listing(map(told, doubtful), 5, '; ')}",
            Offer("To count each case once, use", picking(once)),
            Offer("If that is by chance, use", picking(every)),
            rest="" if picking(every) else "Remove any total, or name each part with --where.",
            mistaken=True,
        )
    kept, totalled = np.ones(len(codes), dtype=bool), records.totalled
    for total in (total for total in totals if total.sure):
        own, others = np.isin(codes, total.parts), np.isin(codes, total.of)
        valued = kept & records.valued
        if total.levels > 1:
            reading.notes.append(f"the parts overlap, so their total is read alone: {told(total)}")
            return records.take(own & valued)
        reading.notes.append(f"a total is left out of the sum: {told(total)}")
        has_total, has_parts = (np.bincount(groups, valued & rows) > 0 for rows in (own, others))
        kept &= ~np.where((has_total & ~has_parts)[groups], others, own)
        grand = not np.delete(
            parts.values, [*total.of, *(p for t in totals for p in t.parts)], 0
        ).any()
        totalled = totalled | (records.by_time(own & (valued if grand else kept)) > 0)
    return records if kept.all() else replace(records, totalled=totalled).take(kept)
