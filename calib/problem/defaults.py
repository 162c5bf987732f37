"""What a study leaves unsaid, settled from its data and its model.

`build_problem` is the only caller, so `calib add`, a config and `calib.fit` get the same answers.
"""

from dataclasses import replace
from typing import get_args

import numpy as np

from calib.config.schema import Correlation, NoiseName, StudySettings, SurveyNoise
from calib.datasets.advice import option
from calib.datasets.headers import names_rates
from calib.datasets.points.checks import NEGATIVE_VALUES
from calib.datasets.reading import listing
from calib.datasets.series import Series, TimeUnit
from calib.datasets.settle import without_warning
from calib.errors import InputError
from calib.models.model import Model
from calib.models.reproduction.balance import can_go_negative
from calib.problem.arrays import Floats
from calib.problem.noise import NOISES, Noise
from calib.problem.priors import Space

#: Negative values are corrections if they are at most this share of a series of counts.
MAX_CORRECTED = 0.1
#: How many draws from the priors are tried, to see what a model's rates can do.
CASES = 8


def with_unit(series: Series, place: str) -> Series:
    """The series, once it is known what its times count."""
    if series.period == "number" and series.time_unit is None:
        raise InputError(
            place,
            f"the times of '{series.name}' are plain numbers, and nothing says what they count",
            f"Give their unit, as in {option('time_unit', 'day')}. Choose from: "
            f"{', '.join(get_args(TimeUnit))}.",
        )
    return series


def _whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def _suited(values: Floats, header: str) -> NoiseName:
    if values.min() >= 0 and _whole(values) and not names_rates(header):
        return "negative-binomial"
    return "lognormal" if values.min() > 0 else "normal"


def named_noise(settings: StudySettings, name: str) -> tuple[NoiseName | None, Correlation | None]:
    """What a study says of one series' noise. To give `noise_sd` alone is to say normal noise."""
    observed, sd = settings.observed[name], f"noise_sd({name})" if settings.series else "noise_sd"
    implied: NoiseName | None = "normal" if sd in settings.free or sd in settings.fixed else None
    kind = observed.noise or settings.noise or implied
    return kind, observed.correlation or settings.correlation or ("independent" if kind else None)


def noise_for(settings: StudySettings, name: str, values: Floats, header: str, place: str) -> Noise:
    """The noise that the study names, or else the one that suits these values of each period."""
    kind, correlation = named_noise(settings, name)
    key = kind or _suited(values, header), correlation or "ar1"
    if kind in get_args(SurveyNoise):
        remedy = "Give the dataset `survey: true` if it is one, or choose another noise."
        raise InputError(place, f"{kind} noise is for surveys, and '{name}' is none", remedy)
    if key not in NOISES:
        remedy = "Use negative-binomial noise, or `correlation: independent`."
        raise InputError(place, f"{key[0]} noise cannot be correlated", remedy)
    return NOISES[key]


def without_corrections(series: Series) -> Series:
    """A series of counts without its few negative ones, by which an agency took back cases."""
    negative = series.used & (series.values < 0)
    values = series.values[series.used & ~series.ranged]
    if not (0 < negative.sum() <= MAX_CORRECTED * len(values) and _whole(values)):
        return series
    dates = listing(series.labels[k] for k in np.flatnonzero(negative))
    caveat = f"negative counts correct earlier reports, and are not fitted: {dates}"
    series = without_warning(series, NEGATIVE_VALUES)
    return replace(
        series,
        used=series.used & ~negative,
        excluded=series.excluded | negative,
        warnings=(*series.warnings, caveat),
    )


def cases_of(model: Model, values: dict[str, float], space: Space) -> list[dict[str, float]]:
    """The model's own values at a few draws from the priors."""
    uniform = np.random.default_rng(0).random((CASES, len(space)))
    draws = space.values(space.from_uniform(uniform)).tolist()
    cases = [values | dict(zip(space.names, draw, strict=True)) for draw in draws]
    own = [name for name in model.defaults if name not in model.formulas]
    return [{name: case[name] for name in own} for case in cases]


def needs_a_floor(model: Model, values: dict[str, float], space: Space) -> bool:
    """Whether it is a model of people whose rates could take more out of a state than it holds."""
    of_people = model.flows or model.new_infections or model.infected
    if not of_people or min(values[f"{state}(0)"] for state in model.states) < 0:
        return False
    return can_go_negative(model, cases_of(model, values, space))
