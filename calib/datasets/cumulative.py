"""Whether values look like running totals, judged by their shape alone."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: The words of the reader's warning.
LOOK_LIKE_TOTALS = "look like running totals"
_MIN_RISES = 5  # level counts rise five times in a row about once in 720 series
_LONG_CLIMB = 20


def looks_cumulative(values: ArrayLike) -> bool:
    """Whether values, in order of time, climb as a running total does. NaNs are passed over.

    A total never falls, except by small corrections or by starting again, as a total for the
    year to date does. Counts that grow without a pause look the same, so this is a reason to ask
    the user and not a proof.
    """
    totals = np.asarray(values, dtype=float)
    totals = totals[~np.isnan(totals)]
    if len(totals) <= _MIN_RISES or totals.min() < 0:
        return False
    steps = np.diff(totals)
    restarts = totals[1:] < totals[:-1] / 2
    if not restarts.any():
        # A level that drifts up a little, as a population does, counts only if it goes on for long.
        far = totals[-1] >= 1.5 * totals[0] or (steps > 0).sum() >= _LONG_CLIMB
        return bool(far) and (_climbs(steps) or _climbs_and_rests(steps))
    # Totals for the year to date have long climbs, and are not left at 0 after the last of them.
    climbs = steps[~restarts]
    return _climbs(climbs) and (climbs > 0).sum() >= 8 * restarts.sum() and not restarts[-1]


def _climbs(steps: NDArray[np.float64]) -> bool:
    rises, falls = steps[steps > 0], -steps[steps < 0]
    corrections = 10 * len(falls) <= len(rises) and falls.sum() <= 0.05 * rises.sum()
    return bool(len(rises) >= _MIN_RISES and corrections)


def _climbs_and_rests(steps: NDArray[np.float64]) -> bool:
    """The total of a small outbreak rises only a few times, and stays level in between."""
    return bool(len(steps) >= 10 and steps.min() >= 0 and (steps > 0).sum() >= 3)
