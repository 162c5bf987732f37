"""A study's `changes`: how rates and reporting may change in time."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from calib.config.short_forms import OneOrMany, as_list
from calib.files.yaml import Section, Text

MAX_KNOTS = 100
MAX_STEPS = 10
MAX_HARMONICS = 6
DEFAULT_HARMONICS = 2
_WORDS = ("smooth", "step", "season", "weekday")


class StepSettings(Section):
    """One step. With neither key, its date is fitted anywhere within the data."""

    date: Text | None = None
    dates: tuple[Text, Text] | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        if isinstance(value, dict | Section):
            return value
        if isinstance(value, list | tuple):
            return {"dates": value}
        return {} if value == "fitted" else {"date": value}

    @model_validator(mode="after")
    def _one(self) -> "StepSettings":
        if self.date and self.dates:
            raise ValueError("a step has both `date` and `dates`. Keep one.")
        return self


def _harmonics(value: Any) -> Any:
    return DEFAULT_HARMONICS if value is True else value or 0


class ChangeSettings(Section):
    """How one parameter, transmission or reporting changes. Its parts multiply."""

    smooth: bool = False
    knots: int | None = Field(None, ge=3, le=MAX_KNOTS)
    steps: Annotated[tuple[StepSettings, ...], OneOrMany] = Field((), max_length=MAX_STEPS)
    season: Annotated[int, BeforeValidator(_harmonics)] = Field(0, ge=0, le=MAX_HARMONICS)
    weekday: bool = False

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        """`smooth`, or `[season, step]`."""
        if isinstance(value, dict | Section):
            return value
        words = as_list(value)
        for word in words:
            if word not in _WORDS:
                raise ValueError(
                    f"'{str(word)[:40]}' is no kind of change. Write {', '.join(_WORDS)}, or "
                    "{steps: [DATE]} for a step at a known date."
                )
        flags: dict[str, Any] = {word: True for word in words if word != "step"}
        return flags | {"steps": ["fitted"] * words.count("step")}

    @model_validator(mode="after")
    def _something(self) -> "ChangeSettings":
        if self.knots and not self.smooth:
            raise ValueError("`knots` belong to a smooth change. Add `smooth: true`.")
        if not (self.smooth or self.steps or self.season or self.weekday):
            raise ValueError(f"nothing changes. Write one of {', '.join(_WORDS)}.")
        return self
