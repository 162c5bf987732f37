"""Forecasts from earlier ends of the data, made as if nothing later were known."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calib.errors import SolveError
from calib.inference.arrays import Floats
from calib.inference.mcmc.posterior import sample_posterior
from calib.inference.mcmc.records import Posterior
from calib.inference.optimise.study import fit_study
from calib.inference.parallel import generator, in_parallel
from calib.inference.predict.future import with_future
from calib.inference.predict.origins import origins_of, up_to, usable
from calib.inference.predict.paths import Paths, simulate_paths, some_rows, timeline_to
from calib.inference.predict.records import MODEL, Backtest, Score, Scored
from calib.inference.predict.scores import BASELINES, LEVELS, weighted_interval_score
from calib.inference.specification import Specification


def _scored(observed: float, quantiles: Floats, **where: Any) -> Scored:
    low, _, lower, median, upper, _, high = quantiles.tolist()
    return Scored(
        **where,
        observed=observed,
        q025=low,
        q25=lower,
        median=median,
        q75=upper,
        q975=high,
        wis=weighted_interval_score(observed, quantiles),
        relative_error=abs(median / observed - 1) if observed else np.nan,
        within_50=lower <= observed <= upper,
        within_95=low <= observed <= high,
    )


def posterior_at(origin: int, specification: Specification) -> Posterior:
    """The study as it stood at an origin.

    It is built anew from the shortened series, so its form, starts, relative bounds, noise priors
    and held values know nothing of later data.
    """
    whole = specification.problem.observations[0].series
    series = {name: up_to(each, whole.ends[origin]) for name, each in specification.series.items()}
    place = f"origin {whole.labels[origin]}"
    earlier = replace(specification, read=lambda: (specification.model, series), place=place)
    return sample_posterior(fit_study(earlier), earlier.settings.sampling, earlier.seed)


def _first_series(posterior: Posterior, horizon: int, seed: int) -> Paths:
    random = generator(seed, "backtest")
    timelines = [timeline_to(o, horizon) for o in posterior.problem.observations]
    until = max(timeline.periods.ends[-1] for timeline in timelines)
    rows = some_rows(posterior.rows, random)
    problem, rows = with_future(posterior.problem, rows, until, random, posterior.fit.recent_steps)
    return simulate_paths(problem, rows, timelines, random)[0]


def backtest_from(origin: int, specification: Specification) -> tuple[list[Scored], str]:
    """The first series' scored forecasts from one origin, and why the model made none if so."""
    whole, horizon = (
        specification.problem.observations[0].series,
        specification.settings.backtest.horizon,
    )
    try:
        posterior = posterior_at(origin, specification)
        made = _first_series(posterior, horizon, specification.seed)
    except SolveError as error:
        return [], str(error)
    if not posterior.converged:
        return [], f"{posterior.problem.place}: the chains did not converge"
    first, ahead = posterior.problem.observations[0], slice(-horizon, None)
    quantiles = {MODEL: np.nanquantile(made.observations[:, ahead], LEVELS, axis=0).T}
    for name, baseline in BASELINES.items():
        times = made.timeline.periods.starts[ahead]
        quantiles[name] = baseline(first.periods.starts, first.data, times)
    scored = [
        _scored(
            whole.values[k],
            each[step],
            origin=whole.labels[origin],
            time=whole.labels[k],
            position=float(first.clock.position(moment)),
            ahead=step + 1,
            method=method,
        )
        for step, moment in enumerate(made.timeline.moments[ahead])
        for k in np.flatnonzero(np.isclose(whole.starts, moment, rtol=1e-12) & usable(whole))
        for method, each in quantiles.items()
    ]
    return scored, ""


def _mean_score(forecasts: Sequence[Scored]) -> Score:
    means = {}
    for key in Score.model_fields:
        known = [value for each in forecasts if not np.isnan(value := getattr(each, key))]
        means[key] = float(np.mean(known)) if known else np.nan
    return Score(**means)


def backtest(
    specification: Specification,
    threads: int = 1,
    starting: Callable[[str], None] = lambda origin: None,
) -> Backtest:
    """Fit, sample and forecast from each origin."""
    first = specification.problem.observations[0]

    def one(origin: int) -> tuple[list[Scored], str]:
        starting(first.series.labels[origin])
        return backtest_from(origin, specification)

    outcomes = in_parallel(one, origins_of(specification.problem, specification.settings), threads)
    forecasts = [each for scored, _ in outcomes for each in scored]
    return Backtest(
        series=first.name,
        horizon=specification.settings.backtest.horizon,
        scores={
            method: _mean_score([each for each in forecasts if each.method == method])
            for method in (MODEL, *BASELINES)
        },
        forecasts=tuple(forecasts),
        unscored=tuple(reason for _, reason in outcomes if reason),
        specification=specification,
    )
