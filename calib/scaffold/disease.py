"""What a user knows of the disease: `--latent`, `--infectious` and `--population`."""

import re
from typing import NamedTuple

from calib.errors import InputError
from calib.models.clock import DAYS_IN

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)\s*([a-z]+)")
_PEOPLE = re.compile(r"\d{1,3}([,_ ]\d{3})+|\d+|\d+(\.\d+)?e\+?\d{1,2}", re.ASCII)
_MOST_PEOPLE = 1e12
_SHORTEST, _LONGEST = 0.01, 100 * DAYS_IN["year"]


class Disease(NamedTuple):
    """Mean durations in days. None leaves the model's own."""

    latent: float | None = None
    infectious: float | None = None


def _days(text: str | None, flag: str) -> float | None:
    if text is None:
        return None
    match = _DURATION.fullmatch(text.strip().lower())
    units = [unit for unit in DAYS_IN if match and match[2] in (unit[0], unit, unit + "s")]
    if not match or not units:
        remedy = "Write a number and a unit (d, w, m or y), such as 5d."
        raise InputError(flag, f"'{text[:40]}' is not a duration", remedy)
    days = float(match[1]) * DAYS_IN[units[0]]
    if not _SHORTEST <= days <= _LONGEST:
        remedy = "Give a mean between 0.01d and 100y. For no latent period, leave out --latent."
        raise InputError(flag, f"{text} is out of range", remedy)
    return days


def people_in(text: str | None) -> float | None:
    """The number in `--population`. "83.2" and "84.000" are refused, as each has two readings."""
    if text is None:
        return None
    written = text.strip().lower().removesuffix(".0")
    people = float(re.sub("[,_ ]", "", written)) if _PEOPLE.fullmatch(written) else 0.0
    if not 1 <= people <= _MOST_PEOPLE:
        cause = f"'{text[:40]}' is not a number of people"
        raise InputError("--population", cause, "Write it as 84000000 or 8.4e7.")
    return people


def model_and_disease(
    model: str | None, latent: str | None, infectious: str | None
) -> tuple[str, Disease]:
    """The model that these flags ask for, and its durations."""
    disease = Disease(_days(latent, "--latent"), _days(infectious, "--infectious"))
    if disease == Disease():
        return model or "sacr", disease
    if model is None and infectious is None:
        raise InputError("--latent", "the infectious period is missing", "Add --infectious too.")
    needed = ("seir",) if latent else ("sir", "seir")
    if model not in (None, *needed):
        flag = "--latent" if latent else "--infectious"
        cause = f"it sets a rate of the built-in {' or '.join(needed)}, not of {model}"
        raise InputError(flag, cause, "Leave out --model, or put the rates into the study's `set`.")
    return model or needed[0], disease
