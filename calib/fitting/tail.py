"""Do a series' last values fall short, as they do while reports are still coming in?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calib.problem.arrays import Floats
from calib.problem.limits import SHORTFALL, UNUSUAL_FALL

#: For how many periods reports are often late, and over how many a trend is taken.
_SPANS = {"day": (7, 14), "week": (3, 8)}
_OTHER_SPANS = 1, 6
#: What is usual is judged from so many earlier errors. Older ones are mostly of other counts, such
#: as an outbreak's small and noisy first ones, and would hide a shortfall.
MIN_ERRORS, MAX_ERRORS = 5, 28


def _errors(logs: Floats, window: int, ahead: int) -> Floats:
    """Each value less the straight line through `window` values that end `ahead` before it."""
    x = np.arange(window) - (window - 1) / 2
    weights = 1 / window + x * (x[-1] + ahead) / (x @ x)
    return logs[window + ahead - 1 :] - sliding_window_view(logs[:-ahead], window) @ weights


def late_span(period: str) -> int:
    """For how many periods reports are often late."""
    return _SPANS.get(period, _OTHER_SPANS)[0]


def short_tail(values: Floats, expected: Floats, period: str) -> int:
    """How many of the last values fall away from the trend before them; 0 if none do.

    The trend is that of the values over `expected`. The last value must lie below it by more than
    the series' recent values have missed theirs. A real turn looks the same until it has lasted.
    """
    if values.min() < 0 or expected.min() <= 0:
        return 0
    least, counts = values[values > 0].min() / 2, (values == np.round(values)).all()
    logs = np.log((values + least) / (expected + least))
    longest, window = _SPANS.get(period, _OTHER_SPANS)
    window, found = min(window, max(len(logs) // 3, 4)), {}
    for ahead in range(1, min(longest, len(logs) - window - MIN_ERRORS) + 1):
        errors = _errors(logs, window, ahead)
        if len(earlier := errors[:-ahead][-MAX_ERRORS:]) >= MIN_ERRORS:
            # The counts may since have become small enough for chance to move them more.
            chance = 1 / ((values[-1] + least) * np.exp(-errors[-1])) if counts else 1e-12
            usual = np.sqrt(np.mean(earlier**2) + chance)
            if errors[-1] < min(np.log(1 - SHORTFALL), -UNUSUAL_FALL * usual):
                found[ahead] = errors[-1] / usual
    return min(found, key=found.__getitem__, default=0)
