"""Forecasts from earlier ends of the data, made as if nothing later were known."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calib.datasets.periods import parse_span, week_system
from calib.datasets.series import Series
from calib.errors import InputError, SolveError
from calib.inference.arrays import Floats
from calib.inference.build import FEWEST_POINTS, build_problem
from calib.inference.fit import fit_problem
from calib.inference.forecast import forecast, some_rows
from calib.inference.parallel import generator
from calib.inference.posterior import sample_posterior
from calib.inference.problem import Problem
from calib.inference.quantities import moment_of
from calib.inference.scores import BASELINES, LEVELS, weighted_interval_score
from calib.models.model import Model
from calib.settings import StudySettings

ORIGINS = 5
MODEL = "model"


def _known(series: Series) -> np.ndarray:
    """The points that a backtest may fit or score: the fitted ones, and those after `end`."""
    return ~series.excluded & (series.starts >= series.starts[series.used][0])


def origins_of(problem: Problem, settings: StudySettings) -> list[int]:
    """The index, in the first series, of each backtest's last fitted point."""
    first, place = problem.observations[0], f"{problem.place}.backtest.origins"
    series, horizon = first.series, settings.backtest.horizon
    known = np.flatnonzero(_known(series))
    if not settings.backtest.origins:
        fewest = max(len(known) // 2, FEWEST_POINTS)
        return sorted(known[fewest - 1 : -horizon][::-horizon][:ORIGINS].tolist())
    origins = set()
    for date in settings.backtest.origins:
        start = moment_of(date, first, place)
        end = parse_span(date, series.period, week_system(series)).end
        before = known[(series.starts[known] < end) | (series.starts[known] <= start)]
        if not FEWEST_POINTS <= len(before) < len(known):
            cause = f"{date} needs {FEWEST_POINTS} points up to it and one after it"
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
    return replace(series, used=_known(series)[:count], **arrays)


def _scored(observed: float, quantiles: Floats) -> dict[str, Any]:
    low, _, lower, median, upper, _, high = quantiles.tolist()
    return {
        "observed": observed,
        "q025": low,
        "q25": lower,
        "median": median,
        "q75": upper,
        "q975": high,
        "wis": weighted_interval_score(observed, quantiles),
        "relative_error": abs(median / observed - 1) if observed else np.nan,
        "within_50": lower <= observed <= upper,
        "within_95": low <= observed <= high,
    }


def backtest_from(
    origin: int, settings: StudySettings, model: Model, series: Mapping[str, Series], seed: int
) -> tuple[list[dict[str, Any]], str]:
    """The first series' scored forecasts from one origin, and why the model made none if so.

    The problem is built anew from the shortened series, so its starts, relative bounds, noise
    priors and held values know nothing of later data.
    """
    whole = next(iter(series.values()))
    shortened = {name: up_to(each, whole.ends[origin]) for name, each in series.items()}
    problem = build_problem(settings, model, shortened, f"origin {whole.labels[origin]}")
    try:
        fit = fit_problem(problem, settings.starts, seed)
        posterior = sample_posterior(fit, settings.sampling, seed)
        random = generator(seed, "backtest")
        rows = some_rows(posterior.rows, random)
        made = forecast(posterior.problem, rows, settings.backtest.horizon, random)[0]
    except SolveError as error:
        return [], str(error)
    if not posterior.converged:
        return [], f"{problem.place}: the chains did not converge"
    first, ahead = problem.observations[0], slice(-settings.backtest.horizon, None)
    quantiles = {MODEL: np.nanquantile(made.observations[:, ahead], LEVELS, axis=0).T}
    for name, baseline in BASELINES.items():
        quantiles[name] = baseline(
            first.periods.starts, first.data, made.timeline.periods.starts[ahead]
        )
    scored = []
    for step, moment in enumerate(made.timeline.moments[ahead]):
        for k in np.flatnonzero(np.isclose(whole.starts, moment, rtol=1e-12) & _known(whole)):
            where = {
                "origin": whole.labels[origin],
                "time": whole.labels[k],
                "position": float(first.clock.position(moment)),
                "ahead": step + 1,
            }
            for method, each in quantiles.items():
                scored.append(where | {"method": method} | _scored(whole.values[k], each[step]))
    return scored, ""
