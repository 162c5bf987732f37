"""A study's `scenarios` and `targets`."""

from typing import Annotated

from pydantic import Field, model_validator

from calib.config.short_forms import Words, bare
from calib.files.yaml import Number, Section, Text

#: What results call a study's `target`, beside its `targets`.
TARGET = "target"


class Change(Section):
    """What a scenario does to one parameter."""

    value: Number | None = None
    times: Number | None = None

    @model_validator(mode="after")
    def _one(self) -> "Change":
        if (self.value is None) == (self.times is None):
            raise ValueError("one change is needed. Write a new value, or {times: 0.5}.")
        return self


class Scenario(Section):
    """Parameters that change from a date on."""

    title: Words = ""
    about: Words = ""
    start: Text = Field(alias="from")
    change: dict[str, Annotated[Change, bare("value")]] = Field(min_length=1)


class TargetSettings(Section):
    """A fall, such as 90% below 2015 by 2030, or a level to be under by then."""

    outcome: Text | None = None  #: None is the first series, before reporting
    reduction: Annotated[Number, Field(gt=0, lt=1)] | None = None
    below: Text | None = None
    under: Number | None = None
    by: Text

    @model_validator(mode="after")
    def _one(self) -> "TargetSettings":
        given = [each is not None for each in (self.reduction, self.below, self.under)]
        if given not in ([True, True, False], [False, False, True]):
            raise ValueError("one goal is needed. Give `reduction` and `below`, or else `under`.")
        if self.under is not None and not self.outcome:
            raise ValueError("`under` needs an `outcome`. Name an entry of `outcomes`.")
        return self
