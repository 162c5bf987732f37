"""Running totals to the rises between them."""

from datetime import date

import numpy as np

from calib.datasets.advice import offer
from calib.datasets.periods import to_date, to_days
from calib.datasets.points.points import Points, tidy
from calib.datasets.reading import Reading, listing

_COMPARED = 7  # rises after the first total, against which its size is judged
IF_CUMULATIVE = offer("If the values are running totals, as they seem to be, use", "cumulative")


def difference(points: Points, reading: Reading) -> Points:
    """What each total adds to the one before, over the whole interval between the two."""
    totals, spans, ends = points.values, points.spans, points.ends
    own = points.starts
    since = np.concatenate([own[:1], ends[:-1]])
    since[1:] = np.where(points.joined(), own[1:], since[1:])
    rises = np.diff(totals, prepend=0.0)
    for at, start in _restarts(points).items():
        rises[at], since[at] = totals[at], max(since[at], start)
        reading.notes.append("the running total begins again each year")
    periods = np.round((ends - since) / (ends - own), 1)  # how many each rise covers
    known = np.ones(len(spans), dtype=bool)
    if len(spans) > 2 and totals[0] > 0:
        usual = max((rises / periods)[1 : 1 + _COMPARED].max(), 1)
        known[0] = totals[0] <= 5 * usual and np.median(periods[1:]) < 2
    if known[0]:
        reading.notes.append(f"differences of a running total, taken as 0 before {spans[0].label}")
    else:
        reading.warn(
            f"{spans[0].label} is left out: its running total seems to hold earlier periods too",
            labels=[spans[0].label],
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


def check_intervals(points: Points, reading: Reading) -> None:
    """Say which rises cover more than their own period."""
    own = np.array([span.start for span in points.spans])
    if labels := points.labels(points.starts < own):
        reading.warn(
            "after a gap, a rise covers the whole time since the total before it, and is fitted "
            f"over that time: {listing(labels)}",
            labels=labels,
        )
