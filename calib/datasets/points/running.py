"""Running totals to the rises between them."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from calib.datasets.periods import Span, to_date, to_days
from calib.datasets.points.points import Points, tidy
from calib.datasets.reading import Reading


def difference(points: Points, opens: Mapping[Span, float], reading: Reading) -> Points:
    """What each total adds to the one before, over the whole interval between the two.

    `opens` has the day on which each total began, if the file gives it. Otherwise totals begin
    again only if they fall by over half each January. The first total is left out if it is far
    above the next rises, or if most totals are several periods apart.
    """
    totals, spans, ends, since = points.limits, points.spans, points.ends, points.since_previous()
    rises = totals - np.pad(totals[::-1, :-1], [(0, 0), (1, 0)])
    began = [opens.get(span, 0) for span in spans]
    stated = {at: day for at, day in enumerate(began) if not at or day != began[at - 1]}
    for at, start in (stated if opens else _restarts(points)).items():
        rises[:, at], since[at] = totals[:, at], max(since[at], start) if at else start
        if at:
            reading.notes.append(f"the running total begins again on {to_date(start)}")
    rises[0, (rises[0] < 0) & (rises[1] >= 0)] = 0  # between two ranges, a total did not fall
    periods = np.round((ends - since) / (ends - points.starts), 1)  # how many each rise covers
    known = np.ones(len(spans), dtype=bool)
    if len(spans) > 2 and totals[0, 0] > 0 and not opens:
        usual = np.median((rises[1] / periods)[1:4])
        known[0] = totals[0, 0] <= 2 * usual + 5 and np.median(periods[1:]) < 2
    reading.notes.append(
        f"differences of a running total, taken as 0 before {spans[0].label}"
        if known[0]
        else f"{spans[0].label} is left out: its running total seems to hold earlier periods too"
    )
    return Points(spans, tidy(rises), points.excluded, since).take(known)


def _restarts(points: Points) -> dict[int, float]:
    """Where totals for the year to date begin again, and when their year starts."""
    spans, totals = points.spans, points.values
    if spans[0].period in ("year", "number"):
        return {}
    years = np.array([to_date((span.start + span.end) / 2).year for span in spans])
    firsts = np.flatnonzero(np.diff(years)) + 1
    if not (totals[firsts] < totals[firsts - 1] / 2).all():
        return {}
    starts = {}
    for at in firsts:
        span = spans[at]
        start = to_days(date(years[at], 1, 1))
        if span.period == "week":
            start = span.start - 7 * ((span.start + 3.5 - start) // 7)
        starts[int(at)] = start
    return starts
