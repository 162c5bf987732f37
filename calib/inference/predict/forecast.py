"""The forecast of a posterior, with its scenarios and its reproduction number."""

import numpy as np

from calib.config.schema import StudySettings
from calib.inference.assess.reproduction import reproduction_over_time
from calib.inference.mcmc.records import Posterior
from calib.inference.parallel import generator
from calib.inference.predict.future import with_future
from calib.inference.predict.paths import curves_over, simulate_paths, some_rows, timeline_to
from calib.inference.predict.records import Forecast, SeriesForecast
from calib.inference.predict.scenarios import run_scenarios, scenario_timeline
from calib.inference.record import Bands

#: The noise is drawn up to this many times for each curve, which steadies the bands' edges.
MAX_REPEATS, MAX_VALUES = 10, 4_000_000


def forecast(posterior: Posterior, settings: StudySettings, seed: int) -> Forecast:
    """Each series to `settings.forecast` periods past its last fitted one."""
    fit, random = posterior.fit, generator(seed, "forecast")
    rows = some_rows(posterior.rows, random)
    timelines = [timeline_to(o, settings.forecast) for o in posterior.problem.observations]
    for_scenarios = scenario_timeline(posterior.problem, settings)
    until = max(timeline.periods.ends[-1] for timeline in (*timelines, for_scenarios))
    future = generator(seed, "future")
    problem, rows = with_future(posterior.problem, rows, until, future, fit.recent_steps)
    size = len(rows) * max(len(timeline.labels) for timeline in timelines)
    repeats = int(np.clip(MAX_VALUES // size, 1, MAX_REPEATS))
    paths = simulate_paths(problem, rows, timelines, random, repeats)
    best = curves_over(fit.problem, timelines, fit.problem.row(fit.values))
    series = [
        SeriesForecast(
            name=observation.name,
            time=tuple(each.timeline.labels),
            position=observation.clock.position(each.timeline.moments),
            observed=each.timeline.observed,
            used=each.timeline.used,
            fitted=curve[0],
            curve=Bands.of(each.curves),
            new=Bands.of(each.observations),
            failed=each.failed,
        )
        for observation, each, curve in zip(problem.observations, paths, best, strict=True)
    ]
    over_time = (
        reproduction_over_time(posterior, generator(seed, "rt")) if posterior.trusted else None
    )
    return Forecast(
        converged=posterior.converged,
        held=posterior.held,
        draws=len(rows),
        periods=settings.forecast,
        target=settings.target,
        scenarios=run_scenarios(problem, rows, settings, for_scenarios),
        series=tuple(series),
        reproduction=over_time,
        posterior=posterior,
    )
