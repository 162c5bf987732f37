"""Short periods to longer ones."""

import numpy as np
from numpy.typing import NDArray

from calib.datasets.advice import offer
from calib.datasets.periods import Span, span_of, to_date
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

    # A week belongs to the month and the year that hold its middle.
    half = 3.5 if own == "week" else 0.5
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
    elif options.missing_as_zero and not options.cumulative:
        whole = (opens | (firsts > 0)) & (closes | (lasts < len(starts) - 1))
    summed = Points(
        [closing[at] for at in lasts],
        tidy(np.add.reduceat(points.values, firsts)),
        np.logical_or.reduceat(points.excluded, firsts),
        since,
    )
    partial = listing(summed.labels(~whole))
    if not whole.any():
        zeros = offer(f"If {own}s without a value had no cases, use", "missing_as_zero")
        offers = [IF_CUMULATIVE] if running else [zeros]
        raise reading.ask(
            f"every {period} is incomplete: {partial}",
            *([] if options.cumulative else offers),
            rest=f"Leave out --regroup to fit the {own}s as they are.",
        )
    if partial:
        reading.warn(f"incomplete {period}s are left out: {partial}")
    reading.notes.append(f"{own}s are added up into {period}s")
    return summed.take(whole)
