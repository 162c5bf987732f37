"""A study's `control`: what may be steered, over which time, and at what cost."""

from typing import Annotated

from pydantic import Field, field_validator

from calib.config.short_forms import Bounds, OneOrMany
from calib.files.yaml import Number, Section, Text

MAX_CONTROLS = 10


class ControlSettings(Section):
    """Parameters that become curves in time, chosen so that a cost is least."""

    start: Text | None = Field(None, alias="from")  #: None is t = 0
    until: Text
    controls: dict[str, Bounds] = Field(min_length=1, max_length=MAX_CONTROLS)
    cost: Text
    final_cost: Text | None = None
    spending: Text | None = None  #: None is the controls' share of `cost`
    discount: Number = 0.0  #: a year
    #: The states whose new infections count as averted; by default all that have any.
    infections_in: Annotated[tuple[Text, ...], OneOrMany] = ()
    illustrative: bool = False  #: whether the costs are only an example, which every result says

    @field_validator("discount")
    @classmethod
    def _a_share(cls, discount: float) -> float:
        if not 0 <= discount < 1:
            raise ValueError(f"{discount:g} is outside [0, 1). Write 3% a year as 0.03.")
        return discount
