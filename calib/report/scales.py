"""Linear, logarithmic and calendar axes, with their ticks worked out once.

Values are placed on a linear axis by hand. That lets many panels share one Axes, and it spares
the minor ticks and formula labels on which matplotlib's log axes spend most of their time.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from calib.report.current import Floats, Record, Results
from calib.report.dates import day_at, positions_of_days, positions_of_times
from calib.report.numbers import shown

Ticks = tuple[list[float], list[str]]


def _round_values(low: float, high: float, most: int, integer: bool = False) -> list[float]:
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=integer)
    slack = 1e-9 * (high - low)
    values = locator.tick_values(low, high)
    return [v * (abs(v) > slack) for v in values if low - slack <= v <= high + slack]


def _log_values(low: float, high: float, most: int) -> list[float]:
    decades = range(math.floor(low), math.ceil(high) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        values = [f * 10.0**k for k in decades for f in factors if low <= k + math.log10(f) <= high]
        if len(values) <= most:
            break
    if len(values) < 2:
        return _round_values(10**low, 10**high, most)
    return values[:: math.ceil(len(values) / most)]


def _calendar_ticks(low: float, high: float, most: int) -> Ticks:
    if math.floor(high) - math.ceil(low) >= np.clip(most - 2, 1, 3):
        years = _round_values(low, high, most, integer=True)
        return years, [f"{year:.0f}" for year in years]
    ends = [day_at(end).astype("datetime64[s]").item() for end in (low, high + 1 / 365)]
    numbers = AutoDateLocator(minticks=2, maxticks=9).tick_values(*ends)
    days = np.unique(np.floor(numbers).astype("datetime64[D]"))
    places = positions_of_days(days)
    days = days[(low - 1e-9 <= places) & (places <= high + 1e-9)]
    days = days[:: max(math.ceil(len(days) / most), 1)]
    months = days.astype("datetime64[M]")
    return positions_of_days(days).tolist(), [*map(str, months if (months == days).all() else days)]


@dataclass(frozen=True)
class Scale:
    """Where values lie on an axis, and how it is labelled."""

    kind: Literal["linear", "log", "calendar"] = "linear"
    fit: Record | None = None  #: for values that are model times, the fit that dates them

    def place(self, values: ArrayLike) -> Floats:
        """The places of values."""
        if self.fit:
            return positions_of_times(self.fit, values)
        at = np.asarray(values, dtype=float)
        return np.log10(at) if self.kind == "log" else at

    def ticks(self, low: float, high: float, most: int) -> Ticks:
        """The places and labels of about `most` ticks between two places."""
        if self.kind == "calendar":
            return _calendar_ticks(low, high, most)
        values = (_log_values if self.kind == "log" else _round_values)(low, high, most)
        places = np.log10(values).tolist() if self.kind == "log" else values
        return places, [shown(value, 10) for value in values]

    def label(self, axis: Axis, most: int = 5) -> None:
        """Put ticks on an axis whose content is drawn."""
        low, high = sorted(axis.get_view_interval())
        axis.set_ticks(*self.ticks(low, high, most))


def time_scale(series: Record) -> Scale:
    """For the `position` column of a series."""
    return Scale("linear" if series["period"] == "number" else "calendar")


def quantity_scale(results: Results, name: str) -> Scale:
    """A free quantity lies on its prior's scale, or on the calendar if it is a date."""
    free, series = results["fit"]["free"][name], results["fit"]["series"][0]
    if free["dated"]:
        return Scale(time_scale(series).kind, results["fit"])
    return Scale("log" if free["log"] else "linear")
