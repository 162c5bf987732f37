"""What each quantity of a study stands for."""

from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    """The kinds of quantity."""

    PARAMETER = "parameter"
    INITIAL = "initial value"
    ORDER = "order"
    REPORTING = "reporting"
    NOISE_SD = "noise sd"
    DISPERSION = "dispersion"
    CORRELATION = "correlation"
    KNOT = "knot"  #: the log of a smoothly changing factor, at one time
    ROUGHNESS = "roughness"  #: the spread of that log's change from one knot to the next
    STEP = "step"  #: a factor that applies from a date on
    STEP_DATE = "date of a step"
    DURATION = "duration of a change"
    SEASON = "season"  #: a coefficient of a yearly wave in a factor's log
    WEEKDAY = "weekday"  #: the log of one weekday's factor

    @property
    def is_noise(self) -> bool:
        """Whether it belongs to a noise model."""
        return self in (Role.NOISE_SD, Role.DISPERSION, Role.CORRELATION)

    @property
    def is_coefficient(self) -> bool:
        """Whether it is one of many that draw a curve together, and means little alone."""
        return self in (Role.KNOT, Role.SEASON, Role.WEEKDAY)


class Meaning(NamedTuple):
    """A quantity's role, and whose it is."""

    role: Role
    of: str = ""  #: a state, a series or what changes; empty if it is the whole study's


def is_order_key(key: str) -> bool:
    """Whether a key that a user typed is `order` or `order(...)`, before any model is read."""
    return key.partition("(")[0] == "order"


def is_reporting_key(key: str) -> bool:
    """Likewise for `reporting` or `reporting(...)`, where there is no study to ask."""
    return key.partition("(")[0] == "reporting"
