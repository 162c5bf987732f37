"""The earlier ends of the data that backtests forecast from."""

from dataclasses import replace

import numpy as np

from calib.config.schema import StudySettings
from calib.datasets.series import Series
from calib.errors import InputError
from calib.inference.problem.build import MIN_POINTS
from calib.inference.problem.problem import Problem
from calib.inference.problem.quantities import span_of

ORIGINS = 5


def usable(series: Series) -> np.ndarray:
    """The points that a backtest may fit or score: the fitted ones, and those after `end`."""
    return ~series.excluded & (series.starts >= series.starts[series.used][0])


def origins_of(problem: Problem, settings: StudySettings) -> list[int]:
    """The index, in the first series, of each backtest's last fitted point."""
    first, place = problem.observations[0], f"{problem.place}.backtest.origins"
    series, horizon = first.series, settings.backtest.horizon
    known = np.flatnonzero(usable(series))
    if not settings.backtest.origins:
        fewest = max(len(known) // 2, MIN_POINTS)
        return sorted(known[fewest - 1 : -horizon][::-horizon][:ORIGINS].tolist())
    origins = set()
    for date in settings.backtest.origins:
        start, end, *_ = span_of(date, first, place)
        before = known[(series.starts[known] < end) | (series.starts[known] <= start)]
        if not MIN_POINTS <= len(before) < len(known):
            cause = f"{date} needs {MIN_POINTS} points up to it and one after it"
            raise InputError(place, cause, "Choose a date further inside the series.")
        origins.add(int(before[-1]))
    return sorted(origins)


def up_to(series: Series, end: float) -> Series:
    """The series as it stood when the period ending at `end` was the latest."""
    count = int((series.ends <= end).sum())
    arrays = {
        key: getattr(series, key)[:count]
        for key in ("labels", "starts", "ends", "values", "excluded")
    }
    return replace(series, used=usable(series)[:count], **arrays)
