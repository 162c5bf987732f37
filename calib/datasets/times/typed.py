"""A time in a flag or a config key, read as it would be in a cell of the series' table."""

import math
import re
from contextlib import suppress

from calib.datasets.cells.stamps import WrittenTime, parse_stamp
from calib.datasets.cells.text import clean
from calib.datasets.options import ReadOptions
from calib.datasets.periods import Span, Weeks, week_system
from calib.datasets.reading import Reading
from calib.datasets.series import Period, Series, Spelling
from calib.datasets.times.timeline import read_times
from calib.errors import InputError


def span_in(series: Series, value: object) -> Span:
    """The period that a user typed, on the axis of `series.starts`."""
    return parse_span(value, series.period, week_system(series), series.spelling)


def parse_span(
    value: object, period: Period, weeks: Weeks = "iso", spelling: Spelling | None = None
) -> Span:
    """Likewise for times of some `period`. A plain number or a fractional year has no length.

    2020.10 is October, except among years.
    """
    text, (order, header, dotted) = clean(str(value)), spelling or Spelling()
    if period == "number":
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return Span(number, number, text, period)
        raise InputError(f"'{value}'", "the series' times are plain numbers", "Give a number.")
    if period != "year" and re.fullmatch(r"[12]\d{3}\.(0[1-9]|1[0-2])", text):
        text = text.replace(".", "-")
    if match := re.fullmatch(r"([12]\d{3})(\.\d+)", text):
        if dotted:
            cause = "this could be a month, or a fraction of a year"
            raise InputError(f"'{value}'", cause, "Write a month like 2020-10.")
        year = parse_span(match[1], period)
        moment = year.start + float(match[2]) * (year.end - year.start)
        return Span(moment, moment, text, "year")
    kind = (parse_stamp(text) or WrittenTime("")).kind
    if kind == "year" or (period == "week" and re.fullmatch(r"\d{6}", text)):
        header = kind or period
    if kind == "part" and period != "year":
        text = text.replace("/", "-")  # among shorter periods, 2010/11 is no season
    monthly = kind == "named" and period == "month"
    options = ReadOptions(weeks=weeks, date_order=order, period=period if monthly else None)
    cause = "this is not a date"
    try:
        span = read_times([text], header, Reading("", options)).get(text)
        if span and span.period != "number":
            return span
    except InputError as error:
        cause = error.cause
    remedy = "Write it like 1991, 1991.5, 2020-Q1, 2020-03, 2020-W10 or 2020-03-15."
    raise InputError(f"'{value}'", cause, remedy)
