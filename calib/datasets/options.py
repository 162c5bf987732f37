"""How to read a table: the config keys of a dataset, and the flags of `calib read`."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal, cast, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from calib.datasets.periods import Weeks
from calib.datasets.series import DateOrder, Period, TimeUnit


def _text(value: Any) -> Any:
    """A scalar as a table would spell it: YAML turns `2020` and `2020-03-15` into other types."""
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | date) else value


def _texts(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return tuple("" if item is None else _text(item) for item in items)


def _columns(value: Any) -> Any:
    return () if value is None else _texts(value)


def _filter(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_text(column): _texts(wanted) for column, wanted in value.items()}
    return {} if value is None else value


def _period(value: Any) -> Any:
    """A kind of period, or a length in its one spelling: 2w is 14d, and 7d is a week."""
    if match := re.fullmatch(r"([1-9]\d{0,2}) ?(d|days?|w|weeks?)", str(value)):
        days = int(match[1]) * (7 if match[2][0] == "w" else 1)
        return {1: "day", 7: "week"}.get(days, f"{days}d")
    if value not in (None, *get_args(Period)):
        raise ValueError(f"this is none of {', '.join(get_args(Period))}, or days such as 14d")
    return value


Text = Annotated[str | None, BeforeValidator(_text)]
Columns = Annotated[tuple[str, ...], BeforeValidator(_columns)]
Filter = Annotated[
    dict[str, Annotated[tuple[str, ...], Field(min_length=1)]], BeforeValidator(_filter)
]


class ReadOptions(BaseModel):
    """What to take from a table, and how to settle what the table leaves open."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    time: Columns = Field(
        default=(),
        max_length=3,
        description="The column of times, by header or number; or the year's column and then "
        "the quarter's, month's or week's.",
    )
    value: Columns = Field(
        default=(),
        description="The column of values, by header or number; with times across, a row's label.",
    )
    where: Filter = Field(
        default_factory=dict, description="Read only the rows with this value in this column."
    )
    exclude: Filter = Field(
        default_factory=dict, description="Keep the rows with this value out of fits and scores."
    )
    start: Text = Field(default=None, description="The first period to fit.")
    end: Text = Field(default=None, description="The last period to fit.")
    sheet: Text = Field(default=None, description="The sheet of a workbook, by name or number.")
    row: int | None = Field(
        default=None,
        ge=1,
        description="With times across, the row to read, numbered as in a spreadsheet.",
    )
    encoding: str | None = Field(
        default=None, description="The encoding of a text file, such as cp1250 or gbk."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark: with comma, 1.497 is 1497."
    )
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year in dates like 03/04/2020."
    )
    weeks: Weeks | None = Field(
        default=None, description="How weeks are numbered: iso from Monday, mmwr from Sunday."
    )
    year: int | None = Field(
        default=None,
        ge=1000,
        le=2999,
        description="The year of the first row, where the file gives only weeks or months.",
    )
    period: Annotated[str | None, BeforeValidator(_period)] = Field(
        default=None,
        description="What one time stands for; where periods are mixed, the kind to read.",
    )
    time_unit: TimeUnit | None = Field(
        default=None, description="What plain-numbered times count; else the model's time unit."
    )
    round_times: bool = Field(
        default=False, description="Move times that were read off a plot to the nearest period."
    )
    round_values: bool = Field(default=False, description="Round the values to whole counts.")
    missing_as_zero: bool = Field(
        default=False, description="Read blanks and other marks of a missing value as 0."
    )
    gaps: Literal["zero", "unknown", "next"] | None = Field(
        default=None, description="The cases between reports: zero, unknown, or in the next one."
    )
    sum: bool = Field(
        default=False, description="Add up the rows, or else the columns, that share a time."
    )
    count: bool = Field(
        default=False, description="Each row is one case: count the rows that share a time."
    )
    cumulative: bool = Field(
        default=False, description="Whether the values are running totals, to be differenced."
    )
    regroup: Literal["week", "month", "quarter", "year"] | None = Field(
        default=None, description="Add the values up into this longer period."
    )

    @property
    def kind(self) -> Period | None:
        """The kind of `period`. That of 14d is "day"."""
        return "day" if self.period and self.period[0].isdigit() else cast(Period, self.period)

    @property
    def says_if_cumulative(self) -> bool:
        """Whether `cumulative` was given, be it true or false."""
        return "cumulative" in self.model_fields_set
