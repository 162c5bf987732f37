"""From rows to one value for each period: repeated times, sums and missing values."""

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import Offer, offer
from calib.datasets.cells.text import unmarked
from calib.datasets.columns.table import Table
from calib.datasets.cumulative import looks_cumulative
from calib.datasets.points.points import Points, tidy
from calib.datasets.points.records import Records
from calib.datasets.points.repeats import which_rows, without_copies
from calib.datasets.points.running import IF_CUMULATIVE
from calib.datasets.points.sums import parts_to_add
from calib.datasets.reading import Reading, choices, listing, quote

Mask = NDArray[np.bool_]


def gather(records: Records, reading: Reading) -> Points:
    """One point for each time that has a value."""
    options, spans = reading.options, records.times.spans
    if not options.count and records.counts.max(initial=0) > 1:
        records = without_copies(records, reading)
    if not options.count and records.counts.max(initial=0) > 1 and not options.sum:
        raise which_rows(records, reading)
    if adding := not options.count and records.counts.max(initial=0) * len(records.columns) > 1:
        records = parts_to_add(records, reading)
    sums = np.bincount(records.index, np.nansum(records.values, axis=1), len(spans)).astype(float)
    keep = _complete(records, reading)
    if adding and options.gaps == "next" and not options.cumulative:
        # While one part is late, the others' cases wait for the next sum that is whole.
        sums[np.flatnonzero(keep)[1:]] = np.diff(np.cumsum(sums)[keep])
    sums = tidy(sums) if adding else sums
    if keep.any():
        last = np.flatnonzero(keep)[-1]
        written = records.times.written[records.rows[np.argmax(records.index == last)]]
        _check_mark(written, spans[last].label, reading)
    excluded = _excluded(records.table, reading)[records.rows]
    return Points(spans, sums, np.bincount(records.index, excluded, len(spans)) > 0).take(keep)


def _complete(records: Records, reading: Reading) -> Mask:
    """The times whose every part is known. Keeping any other would read a missing part as 0."""
    options, size = reading.options, len(records.counts)
    missing = np.isnan(records.values)
    unknown, absent = missing, np.zeros(size, dtype=bool)
    if options.cumulative and len(records.rows):
        begun, absent = _begun(records, missing)
        if options.missing_as_zero:
            unknown = missing & begun  # a total that has begun cannot be 0 again
    elif options.missing_as_zero:
        unknown = np.zeros_like(missing)
    elif options.gaps == "zero":  # times with no value at all are left to `with_zeros`
        unknown = missing & (np.bincount(records.index, records.valued) == 0)[records.index, None]
    elif options.gaps and len(records.rows) and not options.count:
        absent = _begun(records, missing)[1]
    _tell(records, missing & ~unknown, "read as 0", reading)
    _tell(records, unknown, "left out", reading)
    if options.missing_as_zero and unknown.any():
        reading.notes.append("a blank running total is unknown, and is not read as 0")
    lacking = np.bincount(records.index, unknown.sum(axis=1), size)
    present = lacking < records.counts * len(records.columns)
    whole = present & (lacking == 0) & ~absent
    carried = options.gaps == "next" and not options.cumulative and whole.any()
    if (partial := present & ~whole).any() and not carried:
        labels = [records.times.spans[at].label for at in np.flatnonzero(partial)]
        offers = _for_blanks(records, unknown, reading)
        if partial.sum() > whole.sum() and (offers or not whole.any()):
            cause = f"some of the values to add up are missing, for {listing(labels)}"
            raise reading.ask(cause, *offers, rest="" if offers else "Read each part alone.")
        text = f"sums with a missing part are left out: {listing(labels)}"
        reading.warn(text, *offers, labels=labels)
    return whole


def _for_blanks(records: Records, unknown: Mask, reading: Reading) -> list[Offer]:
    """The option that may give a sum its missing parts. A running total's blank is never 0."""
    if reading.options.cumulative:
        leading = (unknown & ~_begun(records, unknown)[0]).any()
        zeros = offer("If a total is blank before its first case, use", "missing_as_zero")
        return [zeros] if leading else []
    parts = records.parts_by(records.keys)
    first = np.flatnonzero(parts == parts[0])
    in_order = records.values[first[np.argsort(records.index[first])]]
    if not reading.options.says_if_cumulative and any(map(looks_cumulative, in_order.T[:3])):
        return [IF_CUMULATIVE]
    return (
        []
        if reading.options.gaps
        else [offer("If a missing value means no cases, use", "missing_as_zero")]
    )


def _begun(records: Records, missing: Mask) -> tuple[Mask, Mask]:
    """For each cell, whether its running total has begun; and the times that lack such a row."""
    parts, size = records.parts_by(records.keys), len(records.counts)
    times = np.where(missing, size, records.index[:, None])
    firsts = np.full((parts.max() + 1, missing.shape[1]), size)
    np.minimum.at(firsts, parts, times)
    begun = records.index[:, None] >= firsts[parts]
    expected = np.cumsum(np.bincount(firsts.min(axis=1), minlength=size + 1))[:size]
    return begun, np.bincount(records.index, begun.any(axis=1), size) < expected


def _tell(records: Records, cells: Mask, fate: str, reading: Reading) -> None:
    if cells.any():
        columns = enumerate(records.columns)
        marks = [column.take(records.rows[cells[:, at]]).distinct()[0] for at, column in columns]
        shown = listing(dict.fromkeys(quote(m) if m else "blank" for some in marks for m in some))
        reading.notes.append(f"missing values {fate}: {cells.sum():,} ({shown})")


def _check_mark(text: str, label: str, reading: Reading) -> None:
    """A mark or a remark on the last time mostly says that it is not final."""
    if unmarked(text) != text or text.endswith(")"):
        warning = f"the last period may be incomplete: it is marked {quote(text)}"
        reading.warn(warning, labels=[label])


def _excluded(table: Table, reading: Reading) -> Mask:
    excluded = np.zeros(len(table.rows), dtype=bool)
    for name, wanted in reading.options.exclude.items():
        matches = table.matches(name, wanted, reading)
        if not matches.any():
            reading.warn(f"no row has {choices(wanted)} in {quote(name)} to exclude")
        excluded |= matches
    return excluded
