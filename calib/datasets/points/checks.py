"""Warnings about values that were read correctly, but may not mean what they seem to."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.typing import NDArray

from calib.datasets.headers import names_rates, words
from calib.datasets.options import ReadOptions, option
from calib.datasets.periods import number_text, to_days
from calib.datasets.points.gather import Points
from calib.datasets.points.transforms import follows
from calib.datasets.reading import listing, quote

_AROUND = 4  # steps on either side of a jump that must be calm


def check(points: Points, name: str, options: ReadOptions, today: date) -> Iterator[str]:
    """What looks wrong in a series."""
    values, spans = points.values, points.spans
    if (values < 0).any():
        labels = listing(spans[at].label for at in np.flatnonzero(values < 0))
        yield f"negative values, often corrections of earlier reports: {labels}"
    if jumps := list(_jumps(points)):
        steps = listing(
            f"from {number_text(values[at])} in {spans[at].label} to "
            f"{number_text(values[at + 1])} in {spans[at + 1].label}"
            for at in jumps
        )
        yield (
            f"an abrupt jump {steps} looks like a change of case definition or of coverage: "
            "--start or --end can keep one side out of fits"
        )
    last = spans[-1]
    if last.period != "number" and last.start <= to_days(today) < last.end:
        yield f"the last period, {last.label}, is incomplete: it is not over yet"
    elif _falls_short(values):
        yield (
            f"the last period, {last.label}, may be incomplete: {number_text(values[-1])} after "
            f"{number_text(values[-2])}"
        )
    gaps = np.diff([span.start for span in spans])
    for gap, span in ((gaps[0], spans[0]), (gaps[-1], last)) if len(gaps) > 2 else ():
        if gap > max(gaps.sum() / 2, 30 * np.median(gaps)):
            yield f"{span.label} lies far from every other time: check it for a typing slip"
    running = {"cum", "cumul", "cumulative", "cumulated"} & set(words(name).split())
    if running and not options.cumulative:
        yield f"{quote(name)} looks like a running total: for counts, use {option('cumulative')}"
    if options.regroup and names_rates(name):
        yield f"{quote(name)} looks like a rate, but is added up over time"


def _beyond_chance(values: NDArray[np.float64], a: float, b: float) -> bool:
    """Whether two values differ by more than counts do by chance. Rates carry no such scale."""
    return abs(a - b) > 4 * math.sqrt(a + b) or bool((values != np.round(values)).any())


def _jumps(points: Points) -> Iterator[int]:
    """Steps of twofold or more between two calm levels. An outbreak rises in several steps."""
    values = points.values
    if len(values) < 4 or values.max() <= 0:
        return
    # The floor keeps zeros finite, and their neighbours from looking manifold.
    steps = np.abs(np.diff(np.log(np.maximum(values, min(1.0, values.max() / 100)))))
    least = max(math.log(2), 4 * float(np.median(steps)))
    for at in np.flatnonzero((steps >= least) & follows(points.spans)):
        before, after = steps[max(at - _AROUND, 0) : at], steps[at + 1 : at + 1 + _AROUND]
        calm = len(before) and len(after) and steps[at] > 3 * max(before.max(), after.max())
        if calm and _beyond_chance(values[at : at + 2], *np.maximum(values[at : at + 2], 0)):
            yield int(at)


def _falls_short(values: NDArray[np.float64]) -> bool:
    """Whether the last value falls far more steeply than any of the dozen before it did."""
    recent = values[-14:]
    if len(recent) < 4 or recent[:-1].min() <= 0 or recent[-1] < 0:
        return False
    ratios = recent[1:] / recent[:-1]
    steep = ratios[-1] < 0.6 and ratios[-1] < 0.7 * min(ratios[:-1].min(), 1)
    return bool(steep) and _beyond_chance(recent, recent[-2], recent[-1])
