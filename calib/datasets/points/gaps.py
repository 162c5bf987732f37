"""The time between reports, which had no cases, or unknown ones, or those of the next report."""

from dataclasses import replace
from itertools import islice, pairwise
from statistics import median_low

import numpy as np

from calib.datasets.advice import Offer, offer, option
from calib.datasets.limits import MAX_POINTS
from calib.datasets.periods import LENGTHS, Span, periods_between, to_date
from calib.datasets.points.points import Points
from calib.datasets.reading import Reading, listing
from calib.datasets.series import counted

_LEADS = {
    "zero": "If there were no cases between reports, use",
    "next": "If each report holds all the cases since the one before, use",
    "unknown": "If the cases between reports are unknown, use",
}
FILL_GAPS = [offer(_LEADS[how], "gaps", how) for how in ("zero", "next")]


def readings_of_gaps(*ways: str) -> str:
    """Advice on `gaps`. Any series can be read in each way, so it need not be tried."""
    return ". ".join(f"{_LEADS[how]} {option('gaps', how)}" for how in ways or _LEADS)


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
    return replace(points, spans=spans)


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
    values = np.zeros(len(spans))
    values[np.searchsorted(ends, points.ends)] = points.values
    reading.notes.append(f"periods without a value are read as 0: {len(spans) - len(points):,}")
    return Points(spans, values, points.excluded[np.searchsorted(points.ends, ends)])


def with_backlogs(points: Points, reading: Reading) -> Points:
    """The points, each for the whole time since the one before."""
    since, late = points.since_previous(), ~points.joined()
    reading.notes.append(f"values that cover the time since the one before: {late.sum():,}")
    if len(late) > 1 and late[:2].all():
        since[0] = points.ends[0] - (points.ends[1] - since[1])
        label = points.spans[0].label
        text = f"no report precedes {label}, so it is taken to cover as long as the next one does"
        reading.warn(f"{text}: --start can keep it out of fits", labels=[label])
    return replace(points, since=since)


def check_gaps(points: Points, reading: Reading) -> None:
    """Warn where the spacing of reports leaves open what they cover."""
    spans, step, period = points.spans, points.step, points.spans[0].period
    starts = np.array([span.start for span in spans])
    steps, late = np.diff(starts), ~points.joined()
    if reading.options.cumulative:
        if labels := points.labels(points.starts < starts):
            reading.warn(
                "after a gap, a rise covers the whole time since the total before it, and is "
                f"fitted over that time: {listing(labels)}. {readings_of_gaps('next', 'zero')}",
                labels=labels,
            )
        return
    if period == "number":  # fractions are moments of measurement, or were read off a plot
        late = (late | (steps < step)) & _are_whole(starts)
    if not late.any():
        return
    labels = points.labels(np.append(False, late))
    if period == "number":
        found = f"the times are uneven, and a value is read as covering up to {step:g} of them"
    else:
        missing = max(round((starts[1:] - points.ends[:-1]).sum() / step), 1)
        found = (
            f"no value covers {missing:,} of {counted(missing + len(spans), period, step)}, which "
            "are taken as unknown"
        )
    reading.warn(
        f"{found}: see the gaps before {listing(labels)}. {readings_of_gaps()}",
        *_longer_period(points, median_low(steps)),
        labels=labels,
    )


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
