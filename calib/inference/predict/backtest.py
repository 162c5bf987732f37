"""Forecasts from earlier ends of the data, made as if nothing later were known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calib.config.schema import StudySettings
from calib.datasets.series import Series
from calib.errors import SolveError
from calib.inference.arrays import Floats
from calib.inference.mcmc.posterior import sample_posterior
from calib.inference.optimise.fit import fit_problem
from calib.inference.parallel import generator
from calib.inference.predict.forecast import forecast, some_rows
from calib.inference.predict.origins import up_to, usable
from calib.inference.predict.scores import BASELINES, LEVELS, weighted_interval_score
from calib.inference.problem.build import build_problem
from calib.models.model import Model

MODEL = "model"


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
        for k in np.flatnonzero(np.isclose(whole.starts, moment, rtol=1e-12) & usable(whole)):
            where = {
                "origin": whole.labels[origin],
                "time": whole.labels[k],
                "position": float(first.clock.position(moment)),
                "ahead": step + 1,
            }
            for method, each in quantiles.items():
                scored.append(where | {"method": method} | _scored(whole.values[k], each[step]))
    return scored, ""
