"""A case series: what every table becomes once it is read."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Period = Literal["year", "quarter", "month", "week", "day", "number"]


@dataclass(frozen=True, eq=False)
class Series:
    """Observed values in order of time. Missing values have no entry.

    `starts` and `ends` bound each reporting period, the end being the next period's start. They
    count days since 1970-01-01, except where `period` is "number": then they are the file's own
    numbers, taken to be in the model's time unit.
    """

    name: str  #: what the values are: the header of their column
    period: Period
    labels: tuple[str, ...]  #: each period as printed: 1966, 2020-Q1, 2020-01, 2020-W53, 2020-01-31
    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    values: NDArray[np.float64]
    used: NDArray[np.bool_]  #: False where `exclude`, `start` or `end` keeps a point out of fits
    excluded: NDArray[np.bool_]  #: True where `exclude` does: such a point never scores a forecast
    notes: tuple[str, ...] = ()  #: how the file was understood
    warnings: tuple[str, ...] = ()  #: what looks wrong in the values
