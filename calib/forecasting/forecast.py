"""The forecast of a posterior, with its projection and its reproduction number."""

import numpy as np

from calib.config.schema import StudySettings
from calib.forecasting.future import futures, share_changing
from calib.forecasting.paths import Paths, capped, curves_over, with_noise
from calib.forecasting.records import Forecast, SeriesForecast
from calib.forecasting.surveys import beside_surveys
from calib.mathematics.reproduction import reproduction_over_time
from calib.problem.arrays import Floats
from calib.problem.limits import EMPTY_BAND
from calib.problem.observation import Observation
from calib.problem.parallel import generator
from calib.problem.record import Bands
from calib.projection.periods import counts_people, least_value, timeline_to, values_of_one_period
from calib.projection.project import project
from calib.projection.projector import some_rows
from calib.sampling.records import Posterior, Reason

#: The noise is drawn up to this many times for each curve, which steadies the bands' edges.
MAX_REPEATS, MAX_VALUES = 10, 4_000_000


def limit_of(observation: Observation, paths: Paths) -> int | None:
    """How many periods ahead the 95% band still says something; None if it does throughout.

    It says nothing once it both spans a factor of EMPTY_BAND and passes all that the series has
    shown. For a series of both signs, that factor is of the range of its values.
    """
    seen, band = values_of_one_period(observation), Bands.of(paths.new_in_each_period(observation))
    if counts_people(observation):
        wide = band.q975 > EMPTY_BAND * np.maximum(band.q025, least_value(seen))
        empty = wide & (band.q975 > seen.max())
    else:
        empty = band.q975 - band.q025 > EMPTY_BAND * np.ptp(seen)
    return int(np.argmax(empty)) if empty.any() else None


def _withheld(posterior: Posterior, place: int) -> str:
    """Why a case series' forecast is no finding; "" if it is one.

    Sample paths learn their spread from the data, so they outlast most doubts about the model. But
    they set out from the last values, and without them the band has only the study's noise.
    """
    if not posterior.adequacy:  # the first release did not judge it
        return ""
    found, fit = posterior.adequacy[place], posterior.fit
    if found.short_tail and not fit.series[place].held_out:  # or else later reports have come
        return Reason.INCOMPLETE.value
    return Reason.TOO_NARROW.value if found.too_narrow and not share_changing(fit) else ""


def _case_series(
    posterior: Posterior, settings: StudySettings, rows: Floats, seed: int
) -> list[SeriesForecast]:
    fit, problem, random = posterior.fit, posterior.problem, generator(seed, "noise")
    if not (timelines := [timeline_to(o, settings.forecast) for o in problem.case_series]):
        return []
    size = len(rows) * max(len(timeline.labels) for timeline in timelines)
    repeats = int(np.clip(MAX_VALUES // size, 1, MAX_REPEATS))
    curves = futures(posterior, rows, timelines, seed)
    paths = with_noise(problem, rows, timelines, curves, random, repeats, settings.population)
    best = curves_over(fit.problem, timelines, fit.problem.row(fit.values))
    reasons = [_withheld(posterior, k) if settings.forecast else "" for k in range(len(paths))]
    return [
        SeriesForecast(
            name=observation.name,
            time=tuple(each.timeline.labels),
            position=observation.clock.position(each.timeline.moments),
            observed=each.timeline.observed,
            used=each.timeline.used,
            fitted=capped(curve[0], settings.population),
            curve=Bands.of(each.curves),
            new=Bands.of(each.observations),
            failed=each.failed,
            limit=0 if reason else limit_of(observation, each),
            withheld=reason,
        )
        for observation, each, curve, reason in zip(
            problem.case_series, paths, best, reasons, strict=True
        )
    ]


def forecast(posterior: Posterior, settings: StudySettings, seed: int) -> Forecast:
    """Each case series to `settings.forecast` periods past its last fitted one, and each survey."""
    fit, rows = posterior.fit, some_rows(posterior.rows, generator(seed, "forecast"))
    projection, scenarios = project(posterior, settings, rows)
    over_time = (
        reproduction_over_time(posterior, generator(seed, "rt")) if posterior.trusted else None
    )
    return Forecast(
        converged=posterior.converged,
        held=posterior.held,
        draws=len(rows),
        periods=settings.forecast,
        target=settings.target,
        changing=share_changing(fit),
        projection=projection,
        scenarios=scenarios,
        series=tuple(_case_series(posterior, settings, rows, seed)),
        surveys=tuple(beside_surveys(posterior, rows, generator(seed, "surveys"))),
        reproduction=over_time,
        posterior=posterior,
    )
