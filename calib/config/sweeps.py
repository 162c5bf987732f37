"""What a sweep varies and shows. The config imports this, so it stays light."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calib.config.short_forms import OneOrMany
from calib.files.yaml import Number, Section, Text

MAX_CURVES = 24
MAX_PANELS = 24

OperatorName = Literal["integer", "caputo", "caputo-fabrizio", "atangana-baleanu"]


Numbers = Annotated[list[Number], OneOrMany, Field(min_length=1)]
_Texts = Annotated[list[Text], OneOrMany, Field(max_length=MAX_PANELS)]


class Sweep(Section):
    """One figure: a curve for every combination of `vary`, `scale` and `operators`, or R0."""

    title: Text = Field("", description="The figure's heading.")
    vary: dict[str, Numbers] = Field(
        {}, description="Values to try, for `order`, a parameter or an initial value."
    )
    scale: dict[str, Numbers] = Field(
        {}, description="Like `vary`, as multiples of the current value: `{beta: [0.5, 1, 2]}`."
    )
    operators: Annotated[list[OperatorName], OneOrMany] = Field(
        [], description="Operators to compare."
    )
    set: dict[str, Number] = Field(
        {}, description="Values, `order` among them, that change for this whole sweep."
    )
    show: _Texts = Field(
        [], description="Expressions or flows to draw, a panel each; by default all states."
    )
    cumulative: _Texts = Field([], description="Flows to draw as running totals, a panel each.")
    against: Text | None = Field(
        None, description="An expression to put on the x axis in place of time: a phase portrait."
    )
    together: bool = Field(False, description="Draw everything that is shown in one panel.")
    log: bool = Field(False, description="Use a logarithmic y axis.")
    until: Annotated[Number, Field(gt=0)] | None = Field(
        None, description="The last time, in the model's unit; by default the end of the data."
    )
    r0: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]] = Field(
        {}, description="Two parameters, each with `[low, high]`: draw R0's contours over them."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if both := self.vary.keys() & self.scale.keys():
            raise ValueError(f"'{min(both)}' is in both `vary` and `scale`. Keep one.")
        lists: list[list] = [*self.vary.values(), *self.scale.values(), self.operators or [None]]
        if (curves := math.prod(map(len, lists))) > MAX_CURVES:
            raise ValueError(
                f"the combinations make {curves} curves, over {MAX_CURVES}. "
                "Try fewer values, or split the sweep."
            )
        if not self.r0:
            return self
        if len(self.r0) != 2 or any(low >= high for low, high in self.r0.values()):
            raise ValueError(
                "`r0` needs two parameters with rising ranges. "
                "Write it like {beta: [0.1, 2], gamma: [0.1, 1]}."
            )
        for key in Sweep.model_fields:
            if key not in ("r0", "title", "set") and getattr(self, key):
                raise ValueError(f"`{key}` does not go with `r0`. Put it in a sweep of its own.")
        return self
