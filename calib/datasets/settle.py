"""What a study must know of a series, although a mere reading can leave it open."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from calib.datasets.advice import option
from calib.datasets.cumulative import LOOK_LIKE_TOTALS
from calib.datasets.series import Series, TimeUnit
from calib.errors import InputError


def settled(series: Series, keys: Mapping[str, Any], place: str) -> tuple[Series, dict[str, Any]]:
    """The series and the config keys of a new dataset, with the unit of plain-numbered times.

    Raises InputError until `keys`, with which the series was read, say what only the user knows.
    """
    if series.may_be_cumulative:
        raise InputError(
            place,
            "the values look like running totals, and a fit would take them for new cases",
            f"If they are running totals, add {option('cumulative')}. If each value stands for "
            f"its own period, add {option('cumulative', False)}.",
        )
    if series.period != "number" or series.time_unit:
        return series, dict(keys)
    if series.header_unit is None:
        raise InputError(
            place,
            "the times are plain numbers, and nothing says what they count",
            f"Give their unit, as in {option('time_unit', 'day')}. Choose from: "
            f"{', '.join(get_args(TimeUnit))}.",
        )
    return replace(series, time_unit=series.header_unit), {**keys, "time_unit": series.header_unit}


def for_model(series: Series, unit: TimeUnit) -> Series:
    """The series, with a warning if its header counts another unit than the model will."""
    if series.time_unit or series.header_unit in (None, unit):
        return series
    warning = (
        f"the times look like {series.header_unit}s, but are read as {unit}s, the model's unit: "
        f"to convert them, give the dataset `time_unit: {series.header_unit}`"
    )
    return replace(series, warnings=(*series.warnings, warning))


def as_totals(series: Series) -> Series:
    """For a study that fits running totals: the series without the advice to difference them."""
    kept = [k for k, text in enumerate(series.warnings) if LOOK_LIKE_TOTALS not in text]
    return replace(
        series,
        warnings=tuple(series.warnings[k] for k in kept),
        flagged=tuple((kept.index(k), label) for k, label in series.flagged if k in kept),
        may_be_cumulative=False,
    )
