"""Running totals to counts, and short periods to longer ones."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from calib.datasets.options import option
from calib.datasets.periods import Span, span_of, to_date
from calib.datasets.points.gather import Points, tidy
from calib.datasets.reading import Reading, listing
from calib.datasets.series import Period

_BY_LENGTH = ("day", "week", "month", "quarter", "year")


def follows(spans: list[Span]) -> NDArray[np.bool_]:
    """For each period but the first, whether it begins where the one before ends."""
    starts, ends = np.array([span[:2] for span in spans]).T
    return np.asarray(starts[1:] - ends[:-1] <= 1e-6 * (ends - starts)[1:])


def _middle(span: Span) -> float:
    """A week belongs to the month and the year that hold most of its days."""
    return (span.start + span.end) / 2


def difference(points: Points, reading: Reading) -> Points:
    """What each period adds to a running total."""
    totals, spans = points.values, points.spans
    values = np.diff(totals, prepend=0.0)
    known = np.concatenate([[True], follows(spans)])
    if spans[0].period not in ("year", "number"):
        years = np.array([to_date(_middle(span)).year for span in spans])
        new_year = np.flatnonzero(np.diff(years)) + 1
        if len(new_year) and (totals[new_year] < totals[new_year - 1] / 2).all():
            values[new_year] = totals[new_year]
            reading.notes.append("the running total begins again each year")
    if not known.all():
        labels = listing(span.label for span, kept in zip(spans, known, strict=True) if not kept)
        reading.warnings.append(
            f"the rise after a gap covers several periods, and is left out: {labels}"
        )
    if len(values) > 2 and totals[0] > 5 * max(values[1:].max(), 1):
        known[0] = False
        reading.warnings.append(
            f"{spans[0].label} is left out: its running total seems to hold earlier periods too"
        )
    else:
        reading.notes.append(f"differences of a running total, taken as 0 before {spans[0].label}")
    if not known.any():
        raise reading.error("no two running totals are for periods in a row", "Fill the gaps.")
    return Points(spans, tidy(values), points.excluded).take(known)


def regroup(points: Points, period: Period, reading: Reading) -> Points:
    """Sums over a longer period. One that is not wholly covered is left out."""
    own = points.spans[0].period
    if own == period:
        return points
    if own == "number" or _BY_LENGTH.index(own) > _BY_LENGTH.index(period):
        raise reading.error(
            f"times that are {own}s cannot be added up into {period}s",
            f"Give their year, as in {option('year', '2020')}, or leave out --regroup."
            if own == "number"
            else "Choose a longer period, or leave out --regroup.",
        )
    weeks = reading.options.weeks or "iso"
    groups = [span_of(to_date(_middle(span)), period, weeks) for span in points.spans]
    joined = follows(points.spans)
    spans, firsts, whole = [], [], []
    for group, members in groupby(range(len(groups)), groups.__getitem__):
        inside = list(members)
        first, last = points.spans[inside[0]], points.spans[inside[-1]]
        opens = first.start - (first.end - first.start) / 2 < group.start
        closes = last.end + (last.end - last.start) / 2 >= group.end
        if own in ("month", "quarter"):
            opens, closes = first.start == group.start, last.end == group.end
        if reading.options.missing_as_zero:
            whole.append((opens or inside[0] > 0) and (closes or inside[-1] < len(groups) - 1))
        else:
            whole.append(opens and closes and all(joined[inside[0] : inside[-1]]))
        spans.append(group)
        firsts.append(inside[0])
    partial = listing(span.label for span, kept in zip(spans, whole, strict=True) if not kept)
    if not any(whole):
        raise reading.error(
            f"every {period} is incomplete: {partial}",
            f"Leave out --regroup, or, if {own}s without a value had no cases, use "
            f"{option('missing_as_zero')}.",
        )
    if partial:
        reading.warnings.append(f"incomplete {period}s are left out: {partial}")
    reading.notes.append(f"{own}s are added up into {period}s")
    sums = tidy(np.add.reduceat(points.values, firsts))
    return Points(spans, sums, np.logical_or.reduceat(points.excluded, firsts)).take(
        np.array(whole)
    )
