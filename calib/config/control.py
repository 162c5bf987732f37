"""A study's `control`: what may be steered, over which time, and at what cost."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from calib.files.yaml import Number, Section, Text

MAX_CONTROLS = 10


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"'{str(value)[:40]}' is not a pair of bounds. Write [low, high].")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Bounds = Annotated[tuple[Number, Number], BeforeValidator(_pair)]


class ControlSettings(Section):
    """Parameters that become curves in time, chosen so that a cost is least."""

    start: Text | None = Field(None, alias="from")  #: None is t = 0
    until: Text
    controls: dict[str, _Bounds] = Field(min_length=1, max_length=MAX_CONTROLS)
    cost: Text
    final_cost: Text | None = None
    spending: Text | None = None  #: None is the controls' share of `cost`
    discount: Number = 0.0  #: a year
    #: The states whose new infections count as averted; by default all that have any.
    infections_in: Annotated[tuple[Text, ...], BeforeValidator(_listed)] = ()
    illustrative: bool = False  #: whether the costs are only an example, which every result says

    @field_validator("discount")
    @classmethod
    def _a_share(cls, discount: float) -> float:
        if not 0 <= discount < 1:
            raise ValueError(f"{discount:g} is outside [0, 1). Write 3% a year as 0.03.")
        return discount
