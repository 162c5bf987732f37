"""Values that were read correctly, but may not mean what they seem to."""

from datetime import date

import numpy as np

from calib.datasets.advice import offer
from calib.datasets.jumps import beyond_chance, jumps
from calib.datasets.periods import number_text, to_days
from calib.datasets.points.points import Points
from calib.datasets.reading import Reading, listing

#: The words of the warning that a study takes back if it leaves those values out.
NEGATIVE_VALUES = "negative values, often corrections of earlier reports"


def check(points: Points, reading: Reading) -> None:
    """Warn of what a reader of the results should know of a series."""
    values, spans, last = points.values, points.spans, points.spans[-1]
    if labels := points.labels(values < 0):
        reading.warn(f"{NEGATIVE_VALUES}: {listing(labels)}", labels)
    # Values that cover more or less than a period are compared by their share for one.
    covered = (points.ends - points.starts) / points.step
    rates = np.where(np.abs(covered - 1) < 0.11, values, np.round(values / covered))
    daily, joined = last.period == "day" and points.step == 1, points.joined()
    if found := [at for at in jumps(rates, 7 if daily else 1) if joined[at - 1]]:
        steps = listing(
            f"from {number_text(values[at - 1])} in {spans[at - 1].label} to "
            f"{number_text(values[at])} in {spans[at].label}"
            for at in found
        )
        reading.warn(
            f"an abrupt jump {steps} looks like a change of case definition or of coverage: "
            "--start or --end can keep one side out of fits",
            [spans[at].label for at in found],
        )
    if len(points) < 2 or rates[-1] >= rates[-2]:
        return
    current = last.start <= to_days(date.today()) < last.end
    if current and last.period not in ("number", "day") and not reading.options.end:
        raise reading.ask(
            f"the last period, {last.label}, is not over yet",
            offer("To keep it out of fits, use", "end", spans[-2].label),
            offer("If its value is for all of it, use", "end", last.label),
        )
    recent = rates[-14:]
    if len(recent) > 3 and recent[:-1].min() > 0 and recent[-1] >= 0:
        *usual, fall = recent[1:] / recent[:-1]
        if fall < min(0.6, 0.7 * min(usual)) and beyond_chance(*recent[-2:]):
            after = f"{number_text(values[-1])} after {number_text(values[-2])}"
            reading.warn(f"the last period, {last.label}, may be incomplete: {after}", [last.label])
