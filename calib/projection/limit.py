"""Where a projection ends: it turns negative, outgrows its people, or no longer says anything."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from calib.models.people import is_refilled
from calib.problem.arrays import Floats
from calib.problem.limits import EMPTY_BAND, LARGE_COUNTRY, MAX_FAILED, RUNAWAY
from calib.problem.observation import Observation
from calib.projection.outcomes import REPORTED
from calib.projection.periods import counts_people, least_value, values_of_one_period
from calib.projection.projector import Future, Projector

#: A model may hold this many times the study's `population`, as when that is its S(0).
SAME_POPULATION = 1.01


class Limit(NamedTuple):
    """From which of a projector's `shown` periods on no number is given, and why."""

    at: int
    reason: str


def _negative(projector: Projector, future: Future) -> Iterator[tuple[np.ndarray, str]]:
    if projector.settings.nonnegative is not False:
        for name, share in future.negative.items():
            yield share > MAX_FAILED, f"{name} goes negative"


def _too_many(
    projector: Projector, future: Future, series: Observation, columns: Mapping[str, Floats]
) -> Iterator[tuple[np.ndarray, str]]:
    """All in the series' units, as `population` is."""
    problem, population = projector.problem, projector.settings.population
    reporting = columns[series.reporting][:, None] if series.reporting else 1.0
    people = reporting * sum(columns[f"{state}(0)"][:, None] for state in projector.people)
    rises = future.rises[REPORTED]
    if population:
        typical = {name: float(np.median(values)) for name, values in columns.items()}
        enough = is_refilled(problem.dynamics.model, typical) & (
            people <= SAME_POPULATION * population
        )
        counted = np.maximum(np.where(enough, 0, reporting * future.infected), rises)
        passed = np.mean(counted > SAME_POPULATION * population, axis=0) > MAX_FAILED
        yield passed, "the model infects more people than the study's `population`"
    elif counts_people(series):
        middle = np.nanmedian(rises, axis=0)
        # A model of as many people as `calib add` assumes does not know how many there are.
        unknown = (np.max(people) > 0.9 * LARGE_COUNTRY) | (middle > np.median(people))
        grown = middle > RUNAWAY * values_of_one_period(series).max()
        yield unknown & grown, f"the cases grow {RUNAWAY:g}-fold, and no `population` bounds them"


def _says_nothing(
    projector: Projector, future: Future, series: Observation
) -> Iterator[tuple[np.ndarray, str]]:
    """The cases so far are judged, since they can be well known where the peak's date is not."""
    rises, seen = future.rises[REPORTED], values_of_one_period(series)
    ahead = np.arange(rises.shape[1]) > projector.fitted
    whole = rises[~np.isnan(rises).any(axis=1)]
    low, high = np.quantile(np.cumsum(whole * ahead, axis=1), [0.025, 0.975], axis=0)
    if counts_people(series):
        wide = high > EMPTY_BAND * np.maximum(low, least_value(seen))
        empty = wide & (np.quantile(whole, 0.975, axis=0) > seen.max())
    else:
        empty = high - low > EMPTY_BAND * np.ptp(seen) * np.cumsum(ahead)
    yield empty, "the projection's band is too wide to say anything"


def limit_of(
    projector: Projector, future: Future, columns: Mapping[str, Floats], start: float = np.inf
) -> Limit | None:
    """The earliest, for a scenario that begins at the model time `start`; None if there is none."""
    ends = projector.timeline.periods.ends[projector.shown]
    projected = ends > min(start, ends[projector.fitted])
    reasons = list(_negative(projector, future))
    if REPORTED in future.rises:
        series = projector.problem.main
        reasons += _too_many(projector, future, series, columns)
        reasons += _says_nothing(projector, future, series)
    found = [(np.flatnonzero(flags & projected), reason) for flags, reason in reasons]
    limits = [Limit(int(at[0]), reason) for at, reason in found if len(at)]
    return min(limits, key=lambda limit: limit.at, default=None)
