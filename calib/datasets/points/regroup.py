"""Short periods to longer ones, and the two halves of a week to one."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import option
from calib.datasets.periods import LENGTHS, MONTHS_IN, Span, span_of, to_date, weeks_ending
from calib.datasets.points.gaps import FILL_GAPS
from calib.datasets.points.points import Points, tidy
from calib.datasets.points.running import IF_CUMULATIVE
from calib.datasets.reading import Reading, listing
from calib.datasets.series import Period
from calib.datasets.times.timeline import ASK_YEAR

_BY_LENGTH = ("day", "week", "month", "quarter", "year")


def regroup(points: Points, period: Period, running: bool, reading: Reading) -> Points:
    """Sums over a longer period. One that is not wholly covered is left out.

    A value whose interval runs from one such period into the next is never split between them:
    the sum then covers both. `running` says that the values look like running totals.
    """
    own, options = points.spans[0].period, reading.options
    if own == period:
        return points
    if own == "number":
        cause = f"times that are plain numbers cannot be added up into {period}s"
        raise reading.ask(cause, ASK_YEAR, rest="Leave out --regroup to read them as they are.")
    if _BY_LENGTH.index(own) > _BY_LENGTH.index(period):
        raise reading.error(
            f"times that are {own}s cannot be added up into {period}s",
            "Choose a longer period, or leave out --regroup.",
        )

    def groups(moments: NDArray[np.float64]) -> list[Span]:
        return [span_of(to_date(moment), period, options.weeks or "iso") for moment in moments]

    # A week or a fortnight belongs to the month and the year that hold its middle.
    half = points.step / 2 if 7 <= points.step <= LENGTHS[period][1] / 2 else 0.5
    half = 0.5 if own in MONTHS_IN else half
    starts, ends = points.starts, points.ends
    opening, closing = groups(starts + half), groups(ends - half)
    firsts = np.array([at for at in range(len(starts)) if not at or opening[at] != closing[at - 1]])
    lasts = np.append(firsts[1:], len(starts)) - 1
    since = np.array([opening[at].start for at in firsts])
    until = np.array([closing[at].end for at in lasts])
    opens = np.array([group.start for group in groups(starts[firsts] - half)]) < since
    closes = np.array([group.end for group in groups(ends[lasts] + half)]) > until
    holes = np.concatenate([[0], np.cumsum(~points.joined())])
    whole = opens & closes & (holes[firsts] == holes[lasts])
    if options.count:
        if not closes[-1]:
            label = closing[-1].label
            text = f"the last period, {label}, may be incomplete: the list ends within it"
            reading.warn(text, labels=[label])
        whole[:] = True
    elif options.missing_as_zero and not (options.cumulative or options.gaps):
        whole = (opens | (firsts > 0)) & (closes | (lasts < len(starts) - 1))
    summed = Points(
        [closing[at] for at in lasts],
        tidy(np.add.reduceat(points.values, firsts)),
        np.logical_or.reduceat(points.excluded, firsts),
        since,
    )
    partial = listing(summed.labels(~whole))
    if not whole.any():
        offers = [IF_CUMULATIVE] if running else FILL_GAPS
        raise reading.ask(
            f"every {period} is incomplete: {partial}",
            *([] if options.cumulative else offers),
            rest=f"Leave out --regroup to fit the {own}s as they are.",
        )
    if partial:
        reading.warn(f"incomplete {period}s are left out: {partial}")
    if half > 3.5:
        reading.warn(f"the {period}s hold unequal numbers of periods of {points.step:g} days")
    reading.notes.append(f"{own}s are added up into {period}s")
    return summed.take(whole)


def with_whole_weeks(points: Points, reading: Reading) -> Points:
    """Mend a week that the new year cuts in two, where weeks are numbered beside calendar years.

    1 January 2022 is then filed as 2022-W52, and lies apart from weeks that are otherwise unbroken.
    """
    spans, values, joined = points.spans, points.values.copy(), points.joined()
    if len(spans) < 4 or "W" not in spans[0].label or not joined[1:-1].all():
        return points
    keep = np.ones(len(spans), dtype=bool)
    for at, day in ((0, (12, 31)), (-1, (1, 1))):
        label, weeks = spans[at].label, weeks_ending(spans[at].end)
        home = span_of(date(int(label[:4]), *day), "week", weeks)
        near = spans[1].start - 7 <= home.start <= spans[-2].end + 7
        if joined[at] or not near or home.label == label or home.label[4:] != label[4:]:
            continue
        same = np.array([span == home for span in spans])
        fate = f"added to {home.label}" if same.any() else "left out"
        if reading.options.gaps:
            fate = f"{fate} unless `gaps` is given, as it is here"
        else:
            keep[at], fate = False, f"{fate}. To leave it in place, use {option('gaps', 'unknown')}"
            values[same] = (np.maximum if reading.options.cumulative else np.add)(
                values[same], values[at]
            )
        reading.warn(
            f"{label} seems to hold the days of {label[:4]} that lie in {home.label}, as when "
            f"weeks are numbered beside calendar years, so it is {fate}",
            labels=[home.label],
        )
    return Points(spans, values, points.excluded).take(keep)
