"""What has changed in the past will go on changing: carry each factor on, draw by draw."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.mcmc.records import Posterior
from calib.inference.parallel import generator
from calib.inference.predict.paths import some_rows
from calib.inference.problem.changes import span_of_data, with_factors
from calib.inference.problem.factors import Factor, StepChange
from calib.inference.problem.problem import Problem

MAX_KNOTS_AHEAD = 16


def _knots_ahead(problem: Problem, until: float) -> tuple[float, ...]:
    """One a period at first, and further apart towards the end of a long forecast."""
    end, period = span_of_data(problem)[1], problem.observations[0].period_length
    count = max(round((until - end) / period), 1)
    periods = np.unique(np.round(np.geomspace(1, count, MAX_KNOTS_AHEAD)))
    return (end, *(end + periods * (until - end) / count).tolist())


def _random_changes(
    factor: Factor, values: dict[str, Floats], span: float, random: np.random.Generator
) -> Floats:
    """The log's change in each interval ahead: a walk as rough as the past one, and steps as
    frequent and as large as the past ones. (draws, intervals)."""
    lengths = np.diff(factor.ahead)
    shape = len(next(iter(values.values()))), len(lengths)
    variance = np.zeros(shape)
    if factor.knots:
        spacing = factor.knots[1] - factor.knots[0]
        variance += values[factor.roughness_name][:, None] ** 2 * lengths / spacing
    for size, _ in factor.step_names:
        variance += random.poisson(lengths / span, shape) * np.log(values[size])[:, None] ** 2
    return np.sqrt(variance) * random.standard_normal(shape)


def _undoing(
    recent: Mapping[str, int], values: dict[str, Floats], random: np.random.Generator
) -> Floats:
    """A factor that takes back a random share of recent steps: 1/(k + 1) on average, once k values
    have shown the latest. They count together, since a fall and its recovery leave nothing."""
    net = np.prod([values[size] for size in recent], axis=0)
    return net ** -random.beta(0.5, min(recent.values()) / 2, len(net))  # often near none or all


def with_future(
    problem: Problem,
    rows: Floats,
    until: float,
    random: np.random.Generator,
    recent_steps: Mapping[str, int],
) -> tuple[Problem, Floats]:
    """The problem and its rows, with a random further course of each factor up to `until`."""
    start, end = span_of_data(problem)
    if until <= end or not any(factor.drifts for factor in problem.factors):
        return problem, rows
    ahead, values, factors = _knots_ahead(problem, until), problem.columns(rows), []
    for factor in problem.factors:
        recent = {size: recent_steps[size] for size, _ in factor.step_names if size in recent_steps}
        if factor.drifts:
            factor = replace(factor, ahead=ahead)
            path = _random_changes(factor, values, end - start, random).cumsum(axis=1)
            values |= dict(zip(factor.ahead_names, path.T, strict=True))
        if recent:
            last = problem.observations[factor.series or 0].periods.ends[-1]
            factor = replace(factor, steps=(*factor.steps, StepChange(last, last)))
            values[factor.step_names[-1][0]] = _undoing(recent, values, random)
        factors.append(factor)
    longer = with_factors(problem, factors)
    return longer, longer.rows_from(values)


def futures(posterior: Posterior, until: float, seed: int) -> tuple[Problem, Floats]:
    """The problem and some of the posterior's rows, each with its own future up to `until`.

    Forecasts, scenarios and controls all start from these. A problem in which nothing changes in
    time is returned as it is.
    """
    rows = some_rows(posterior.rows, generator(seed, "forecast"))
    random = generator(seed, "future")
    return with_future(posterior.problem, rows, until, random, posterior.fit.recent_steps)
