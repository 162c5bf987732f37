"""Cases of earlier periods that were reported all at once."""

from dataclasses import replace

import numpy as np

from calib.datasets.reading import listing
from calib.datasets.series import Series
from calib.problem.limits import BACKLOG_FACTOR, BACKLOG_LEVEL

#: The values on each side that one is compared with. A week's take in the same weekday.
AROUND = 7


def without_backlogs(series: Series) -> Series:
    """A daily or weekly series without the single values that tower over all of their neighbours.

    No epidemic rises and falls so within one period, and any noise that allowed for such a value
    would be far too wide for the others. The last value may be the start of a real rise, and stays.
    """
    if series.period not in ("day", "week"):
        return series
    places, out = np.flatnonzero(series.used), np.zeros(len(series.used), dtype=bool)
    # A value after a gap may hold all the cases since the report before it.
    lengths = (series.ends - series.starts)[places]
    values = series.values[places] * lengths.min(initial=np.inf) / lengths
    for k in range(len(values) - 1):
        others = np.append(values[max(k - AROUND, 0) : k], values[k + 1 : k + 1 + AROUND])
        if values[k] > BACKLOG_FACTOR * others.max() and len(others) >= AROUND:
            out[places[k]] = np.median(others) >= BACKLOG_LEVEL
    if not out.any():
        return series
    dates = listing(series.labels[k] for k in np.flatnonzero(out))
    note = f"a value far above all its neighbours is a backlog, and is not fitted: {dates}"
    return replace(
        series,
        used=series.used & ~out,
        excluded=series.excluded | out,
        warnings=(*series.warnings, note),
    )
