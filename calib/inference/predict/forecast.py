"""Run a fit and posterior draws on past the data. The memory always starts at t = 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calib.errors import SolveError
from calib.inference.arrays import Floats
from calib.inference.problem.observation import Timeline
from calib.inference.problem.problem import Problem

DRAWS = 2000
#: The ends of the 95% and 50% bands, and the median.
QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
FORECAST_RTOL = 1e-5
#: With more failed draws than this share, the bands would describe only the survivors.
MAX_FAILED = 0.025


class Forecast(NamedTuple):
    """One series; arrays are (draws, periods), and NaN for a draw that could not be solved."""

    timeline: Timeline
    curves: Floats
    observations: Floats

    @property
    def failed(self) -> int:
        """How many draws give no forecast."""
        return int(np.isnan(self.observations).any(axis=1).sum())


def some_rows(rows: Floats, random: np.random.Generator) -> Floats:
    """As many posterior draws as bands need."""
    return rows[random.choice(len(rows), min(DRAWS, len(rows)), replace=False)]


def curves_over(problem: Problem, timelines: Sequence[Timeline], rows: Floats) -> list[Floats]:
    """Each series' curve over its timeline, for each row."""
    curves = problem.curves_at([timeline.periods for timeline in timelines])
    rtol = min(problem.rtol, FORECAST_RTOL)
    parts = [curves(chunk, rtol) for chunk in np.array_split(rows, len(rows) // 256 + 1)]
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def check_survivors(draws: Floats, place: str) -> None:
    """Refuse to summarise draws of which too many failed."""
    failed = int(np.isnan(draws).any(axis=1).sum())
    if failed > MAX_FAILED * len(draws):
        cause = f"{failed} of {len(draws)} posterior draws blow up or turn negative in the forecast"
        raise SolveError(place, cause, "Shorten `forecast`, or narrow the priors.")


def forecast(
    problem: Problem, rows: Floats, extra: int, random: np.random.Generator
) -> list[Forecast]:
    """Each series from t = 0 to `extra` periods past its last fitted one.

    Up to there, new observations are those of a series collected afresh. Beyond it, correlated
    errors run on from the last residual.
    """
    timelines = [observation.timeline(extra) for observation in problem.observations]
    forecasts = []
    for o, timeline, curves in zip(
        problem.observations, timelines, curves_over(problem, timelines, rows), strict=True
    ):
        known = np.full(len(timeline.labels), np.nan)
        known[np.flatnonzero(timeline.used)[-1]] = o.data[-1]
        with np.errstate(all="ignore"):
            noise = problem.noise_of(o, rows)
            new = o.noise.draw(random, known, o.gaps_of(timeline.periods), curves, *noise)
        check_survivors(new, problem.place)
        forecasts.append(Forecast(timeline, curves, new))
    return forecasts


def bands(draws: Floats, prefix: str = "") -> dict[str, Floats]:
    """QUANTILES at each period, over the draws that are whole."""
    whole = draws[~np.isnan(draws).any(axis=1)]
    values = np.quantile(whole, list(QUANTILES.values()), axis=0)
    return {prefix + name: row for name, row in zip(QUANTILES, values, strict=True)}
