"""From rows to one value for each period: repeated times, sums and missing values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.text import is_missing, is_total, key, unmarked
from calib.datasets.columns.column import Column
from calib.datasets.columns.table import Table
from calib.datasets.headers import names_rates, time_role
from calib.datasets.options import option
from calib.datasets.periods import Span
from calib.datasets.reading import Reading, choices, listing, quote
from calib.datasets.times.find import Times


@dataclass(frozen=True, eq=False)
class Points:
    """Values in order of time, each period at most once."""

    spans: list[Span]
    values: NDArray[np.float64]
    excluded: NDArray[np.bool_]

    def take(self, keep: NDArray[np.bool_]) -> "Points":
        """The points where a mask is true."""
        spans = [span for span, kept in zip(self.spans, keep, strict=True) if kept]
        return Points(spans, self.values[keep], self.excluded[keep])


def gather(
    table: Table,
    times: Times,
    columns: list[Column],
    values: NDArray[np.float64],
    rows: NDArray[np.intp],
    reading: Reading,
) -> Points:
    """The points of the data `rows`, whose `values` have shape (all rows, columns)."""
    size = len(times.spans)
    labels = [c for c in table.columns if c not in columns and c not in times.columns]
    if np.bincount(times.index[rows]).max(initial=0) > 1:
        if not reading.options.sum:
            raise _repeated(table, times, labels, rows, reading)
        every, rows = rows, _without_totals(labels, times, rows, reading)
        _check_overlap(times, values, np.setdiff1d(every, rows, assume_unique=True), rows, reading)
    index, cells = times.index[rows], values[rows]
    missing = np.isnan(cells)
    parts = np.bincount(index, minlength=size) * len(columns)
    lacking = np.bincount(index, missing.sum(axis=1), size)
    cells[missing] = 0
    sums = np.bincount(index, cells.sum(axis=1), size).astype(float)
    if parts.max(initial=0) > 1:
        _check_sum(table, times, columns, cells, rows, reading)
        sums = tidy(sums)
    keep = parts > 0
    if missing.any():
        marks = [c.take(rows[missing[:, at]]).distinct()[0] for at, c in enumerate(columns)]
        shown = listing(dict.fromkeys(quote(m) if m else "blank" for some in marks for m in some))
        if reading.options.missing_as_zero:
            reading.notes.append(f"missing values read as 0: {missing.sum():,} ({shown})")
        else:
            reading.notes.append(f"missing values left out: {missing.sum():,} ({shown})")
            keep &= lacking == 0
            _check_partial(times, (lacking > 0) & (lacking < parts), keep, reading)
    _check_last_mark(times, rows[index == np.flatnonzero(keep).max(initial=-1)], reading)
    excluded = np.bincount(index, _excluded(table, reading)[rows], size) > 0
    return Points(times.spans, sums, excluded).take(keep)


def tidy(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Sums and differences without their rounding noise: 0.1 + 0.2 is 0.3."""
    return np.array([value if value.is_integer() else float(f"{value:.12g}") for value in values])


def _check_last_mark(times: Times, rows: NDArray[np.intp], reading: Reading) -> None:
    """A mark or a remark on the last time mostly says that it is not final."""
    text = times.written[rows[0]] if len(rows) else ""
    if unmarked(text) != text or text.endswith(")"):
        reading.warnings.append(f"the last period may be incomplete: it is marked {quote(text)}")


def _excluded(table: Table, reading: Reading) -> NDArray[np.bool_]:
    excluded = np.zeros(len(table.rows), dtype=bool)
    for name, wanted in reading.options.exclude.items():
        matches = table.matches(name, wanted, reading)
        if not matches.any():
            reading.warnings.append(f"no row has {choices(wanted)} in {quote(name)} to exclude")
        excluded |= matches
    return excluded


def _splitting(labels: list[Column], times: Times, rows: NDArray[np.intp]) -> list[Column]:
    """The columns that differ between rows of one time: text before numbers, names before codes."""
    index = times.index[rows]
    counts = np.bincount(index)
    some = rows[np.isin(index, np.argsort(-counts, kind="stable")[:3])][:2000]
    found = []
    for column in labels[:100]:
        texts = [key(column[row]) for row in some]
        pairs = len(set(zip(times.index[some], texts, strict=True)))
        if pairs > len(set(times.index[some])):
            numeric = column.share(is_number) > 0.5 and not time_role(column.name)
            found.append(((numeric, "code" in column.name.lower(), -pairs), column))
    return [column for _, column in sorted(found, key=lambda pair: pair[0])]


def _repeated(
    table: Table, times: Times, labels: list[Column], rows: NDArray[np.intp], reading: Reading
) -> Exception:
    index = times.index[rows]
    at = int(np.argmax(np.bincount(index) > 1))
    same = rows[index == at]
    cause = f"the time {times.spans[at].label} is repeated, in rows {listing(table.rows[same])}"
    adding = f"add the rows up with {option('sum')}"
    if len({times.written[row] for row in same[:100]}) > 1 and reading.options.period:
        return reading.error(
            cause, "To add up shorter periods, use --regroup in place of --period."
        )
    splitting = _splitting(labels, times, rows)
    if not splitting:
        return reading.error(cause, f"Remove the rows that do not belong, or {adding}.")
    column, *others = splitting
    if time_role(column.name) and len(times.columns) < 3:
        both = ",".join(c.name for c in (*times.columns, column))
        return reading.error(
            cause, f"Read {quote(column.name)} too, with {option('time', both)}, or {adding}."
        )
    texts = [text for text in column.take(rows[:500_000]).distinct()[0] if text]
    also = [other.name for other in others if other.share(is_number) <= 0.5]
    return reading.error(
        cause,
        f"Pick rows, as in {option('where', f'{column.name}={texts[0]}')}, or {adding}. "
        f"Choose {quote(column.name)} from: {choices(texts)}."
        + (f" The rows also differ in {choices(also)}." if also else ""),
    )


def _without_totals(
    labels: list[Column], times: Times, rows: NDArray[np.intp], reading: Reading
) -> NDArray[np.intp]:
    """The rows to add up: a total beside its parts would count them twice."""
    for column in _splitting(labels, times, rows):
        if not column.share(is_number) > 0.9 and (total := column.take(rows).test(is_total)).any():
            has_parts = np.bincount(times.index[rows], ~total, len(times.spans)) > 0
            total &= has_parts[times.index[rows]]
            names = [
                text for text in column.take(rows[total]).distinct()[0] if not is_missing(text)
            ]
            reading.notes.append(f"{choices(names)} in {quote(column.name)} is left out of the sum")
            rows = rows[~total]
    return rows


def _check_overlap(
    times: Times,
    values: NDArray[np.float64],
    totals: NDArray[np.intp],
    parts: NDArray[np.intp],
    reading: Reading,
) -> None:
    """Parts that add up to more than the file's own total hold each other, as Africa does Kenya."""
    stated, summed = (
        np.bincount(times.index[rows], np.nansum(values[rows], axis=1), len(times.spans))
        for rows in (totals, parts)
    )
    over = (stated > 0) & (summed > 1.1 * stated)
    if 2 * over.sum() > (stated > 0).sum():
        at = int(np.argmax(over))
        raise reading.error(
            f"the rows overlap: for {times.spans[at].label} they add up to {summed[at]:,.12g}, "
            f"but the file's total is {stated[at]:,.12g}",
            "Read the total alone, or name the parts, with --where.",
        )


def _check_sum(
    table: Table,
    times: Times,
    columns: list[Column],
    cells: NDArray[np.float64],
    rows: NDArray[np.intp],
    reading: Reading,
) -> None:
    index, size = times.index[rows], len(times.spans)
    counts = np.bincount(index, minlength=size)
    fewest, most = counts[counts > 0].min(), counts.max()
    if most > 1:
        reading.notes.append(f"up to {most:,} rows are added up for each time")
    if fewest < most:
        reading.warnings.append(
            f"the sums cover from {fewest:,} to {most:,} rows, so they may not be comparable"
        )
    if names_rates(columns[0].name):
        reading.warnings.append(f"{quote(columns[0].name)} looks like a rate, but is added up")
    largest, parts = np.zeros(size), np.bincount(index, (cells > 0).sum(axis=1), size)
    np.maximum.at(largest, index, cells.max(axis=1))
    twice = np.isclose(2 * largest, np.bincount(index, cells.sum(axis=1), size), rtol=1e-3)
    telling = (parts > 2) & (largest >= 10)
    if telling.sum() > 1 and twice[telling].mean() > 0.8:
        at = np.flatnonzero(twice & telling)[0]
        row, column = np.argwhere((cells == largest[at]) & (index == at)[:, None])[0]
        raise reading.error(
            f"the value in {quote(columns[column].name)} is the total of the others of its time, "
            "so a sum would count them twice",
            "Read the total alone, or name the parts, with --where or --value.",
            table.rows[rows[row]],
        )


def _check_partial(
    times: Times, partial: NDArray[np.bool_], whole: NDArray[np.bool_], reading: Reading
) -> None:
    """A sum with a missing part is missing: anything else would read that part as 0."""
    labels = listing(times.spans[at].label for at in np.flatnonzero(partial))
    remedy = f"If a missing value means no cases, use {option('missing_as_zero')}"
    if partial.sum() > whole.sum():
        raise reading.error(f"some of the values to add up are missing, for {labels}", remedy + ".")
    if partial.any():
        reading.warnings.append(f"sums with a missing part are left out: {labels}. {remedy}")
