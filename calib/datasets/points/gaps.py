"""The time between reports, which had no cases, or unknown ones, or those of the next report."""

import re
from dataclasses import replace
from itertools import islice, pairwise
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import Offer, offer, option
from calib.datasets.headers import names_counts, names_rates
from calib.datasets.limits import MAX_POINTS
from calib.datasets.periods import LENGTHS, Span, periods_between, to_date
from calib.datasets.points.points import Points
from calib.datasets.reading import Reading, listing

_LEADS = {
    "zero": "If there were no cases between reports, use",
    "next": "If each report holds all the cases since the one before, use",
    "unknown": "If the cases between reports are unknown, use",
}
_MANY = 20  # cases a report, between which a 0 is no report


def of_gaps(*ways: str) -> list[Offer]:
    """The offers of some readings of gaps, or of all."""
    return [offer(_LEADS[how], "gaps", how) for how in ways or _LEADS]


def with_lengths(points: Points, every: list[Span], reading: Reading) -> Points:
    """Give plain numbers periods: the usual step between them, cut short by the next number.

    Where the gaps are accounted for, the step is one that all the others are made of.
    """
    options, starts = reading.options, np.array([span.start for span in every])
    steps = np.sort(np.diff(starts)) if len(starts) > 1 else np.ones(1)
    filled = options.cumulative or options.count or options.gaps
    step = float(steps[0 if filled else (len(steps) - 1) // 2])
    if (options.count or options.gaps) and _are_whole(starts):
        step = 1.0 if options.count else float(np.gcd.reduce(steps.astype(int)))
    following = dict(pairwise(starts))
    spans = []
    for span in points.spans:
        end = following.get(span.start, np.inf)
        if end > span.start + step * (1 + 1e-9):
            end = float(f"{span.start + step:.15g}")
        if end <= span.start:
            raise reading.error(f"the time {span.label} is too large", "Count from the start.")
        spans.append(span._replace(end=float(end)))
    return replace(points, spans=spans, since=None)


def _are_whole(numbers: np.ndarray) -> bool:
    return not (numbers % 1).any() and np.abs(numbers).max() < 1e15


def with_zeros(points: Points, reading: Reading) -> Points:
    """The points, each for its own period, and a 0 for every period between them."""
    spans, step = points.spans[:1], points.step
    for earlier, later in pairwise(points.spans):
        spans += [*islice(periods_between(earlier, later.start, step), MAX_POINTS), later]
        if len(spans) > MAX_POINTS:
            raise reading.too_many("points in time", MAX_POINTS)
    ends = np.array([span.end for span in spans])
    limits = np.zeros((2, len(spans)))
    limits[:, np.searchsorted(ends, points.ends)] = points.limits
    reading.notes.append(f"periods without a value are read as 0: {len(spans) - len(points):,}")
    return Points(spans, limits, points.excluded[np.searchsorted(points.ends, ends)])


def with_backlogs(points: Points, reading: Reading) -> Points:
    """The points, each for the whole time since the one before."""
    since, late = points.since_previous(), ~points.joined()
    reading.notes.append(f"values that cover the time since the one before: {late.sum():,}")
    if len(late) > 1 and late[:2].all():
        since[0] = points.ends[0] - (points.ends[1] - since[1])
        reading.notes.append(f"{points.spans[0].label} is taken to cover as long as the next one")
    return replace(points, since=since)


def _idle(points: Points) -> NDArray[np.bool_]:
    """Where a day or a week has a 0 between two large values, as when nobody reports."""
    values, places = points.values, np.flatnonzero(points.values)
    around = np.pad(values[places], 1)
    at = np.searchsorted(places, np.arange(len(values)))
    large = np.minimum(around[at], around[np.minimum(at + 1, len(places) + 1)]) >= _MANY
    return np.asarray((values == 0) & large & (points.spans[0].period in ("day", "week")))


def without_idle_periods(points: Points, reading: Reading) -> Points:
    """The points, with the time in which reports stood still added to the report that follows."""
    if not (idle := _idle(points) & np.append(points.joined(), False)).any():
        return points
    reading.notes.append(f"periods without a report join the next: {listing(points.labels(idle))}")
    return points.added_up(np.flatnonzero(~np.roll(idle, 1)))


def refuse_slips(points: Points, reading: Reading) -> None:
    """Refuse a few times that lie far from all the others, unless `start` or `end` was given."""
    gaps, few = np.diff(points.starts), max(len(points) // 20, 1)
    if len(gaps) < 3 or gaps.max() <= max(gaps.sum() / 5, 30 * np.median(gaps)):
        return
    at, spans = int(gaps.argmax()), points.spans
    for name, beyond, far, near, last in (
        ("start", at + 1, at, at + 1, 0),
        ("end", len(gaps) - at, at + 1, at, -1),
    ):
        if beyond <= few and not getattr(reading.options, name):
            raise reading.ask(
                f"{spans[far].label} lies far from the other times, as a typing slip would",
                offer("To keep it out of fits, use", name, spans[near].label),
                offer("If it is right, use", name, spans[last].label),
                rest="Or correct it.",
            )


def check_gaps(points: Points, name: str, reading: Reading) -> None:
    """Take the cases in a gap as unknown, unless the values around it show another meaning.

    Except between years, the user is asked if reports become sparser, if those after gaps are large
    enough to hold them, or if small counts have many gaps and no 0.
    """
    if not points:
        return
    spans, step, period, values = points.spans, points.step, points.spans[0].period, points.values
    starts = np.array([span.start for span in spans])
    steps, late = np.diff(starts), ~points.joined()
    if period == "number":  # fractions are moments of measurement, or were read off a plot
        late = (late | (steps < step)) & _are_whole(starts)
    if period == "day" and len(re.findall(b"\1{4,}", _idle(points).tobytes())) > 1:
        raise reading.ask(
            f"days of 0 lie between large reports: {listing(points.labels(_idle(points)))}",
            *of_gaps("next", "zero"),
        )
    if not late.any():
        return
    covered = np.maximum(steps[late] / step, 1)  # periods, if each report held its gap
    missing, late = round((covered - 1).sum()), np.append(False, late)
    usual = np.interp(starts[late], starts[~late], values[~late])
    counts, daily = _are_whole(values) and not names_rates(name), (~late).sum() > 4
    backlogs = daily and missing > 3 and np.mean(values[late] > usual * (1 + covered) / 2 + 5) > 0.5
    no_zeros = values.min() > 0 and np.median(values) < 4 and len(covered) > 2
    spaced = b"\1\1\1" in late.tobytes() and (daily or reading.options.period != "day")
    found = f"there are gaps before {listing(points.labels(late))}"
    if period != "year" and (
        (counts and (backlogs or (no_zeros and 4 * missing > len(spans))))
        or (spaced and (names_counts(name) or (counts and daily)))
    ):
        cause = f"{found}, and the table does not say what became of their cases"
        raise reading.ask(cause, *_longer_period(points, median_low(steps)), *of_gaps())
    zero = f"{_LEADS['zero']} {option('gaps', 'zero')}"
    reading.notes.append(f"{found}, in which the cases are taken as unknown. {zero}")


def _longer_period(points: Points, usual: float) -> list[Offer]:
    """The period that dates might stand for, if they mostly lie further apart than theirs."""
    if points.spans[0].period not in ("day", "week") or usual <= max(points.step, 3):
        return []
    fitting = [name for name, (low, high) in LENGTHS.items() if low <= usual <= high]
    settings: dict[str, object] = {"period": fitting[0] if fitting else f"{usual:g}d"}
    days = {to_date(span.start).day for span in points.spans}
    if usual > 20 and min(days) < 7 and max(days) > 24 and not days & set(range(7, 25)):
        settings["round_times"] = True  # they lie on either side of the first of a month
    name = fitting[0] if fitting else f"{usual:g} days"
    return [Offer(f"If each date stands for its {name}, use", [settings])]
