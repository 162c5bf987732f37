"""A column of dates: the order of their numbers, and the period that each date stands for."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from math import gcd
from statistics import median

from calib.datasets.cells.stamps import Stamp, full_year
from calib.datasets.headers import words
from calib.datasets.options import option
from calib.datasets.periods import MONTHS_IN, Span, span_of, to_days
from calib.datasets.reading import Reading, quote
from calib.datasets.series import Period

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _ordered(stamp: Stamp, order: str) -> date | None:
    parts = dict(zip(order, (stamp.first, stamp.second, stamp.year or 0), strict=True))
    try:
        return date(full_year(parts["y"]), parts["m"], parts["d"])
    except ValueError:
        return None


def order_dates(stamps: Mapping[str, Stamp], reading: Reading) -> dict[str, date]:
    """Dates like 03/04/2020, in the order that was given or the only one that fits them all."""
    given = reading.options.date_order
    tried = {
        order: {text: day for text, stamp in stamps.items() if (day := _ordered(stamp, order))}
        for order in ([given] if given else _ORDERS)
    }
    fits = {order: days for order, days in tried.items() if len(days) == len(stamps)}
    if not fits:
        order = max(tried, key=lambda order: len(tried[order]))
        misfit = next(text for text in stamps if text not in tried[order])
        raise reading.error(
            f"{quote(misfit)} is not a date with the {_ORDERS[order]}"
            + ("" if given else ", and no other order fits every date"),
            "Correct it, or the date order." if given else "Write all dates in one way.",
        )
    marks = {stamp.mark for stamp in stamps.values()}
    if marks == {"."} and "dmy" in fits:
        fits.pop("mdy", None)  # where dates have points, the month never leads
    if "ymd" in fits and len(fits) > 1 and "-" not in marks:
        lengths = {order: max(days.values()) - min(days.values()) for order, days in fits.items()}
        if lengths.pop("ymd") >= min(lengths.values()):
            del fits["ymd"]
    order, days = next(iter(fits.items()))
    for text in stamps:
        if len({found[text] for found in fits.values()}) > 1:
            raise reading.error(
                f"the date {quote(text)} is ambiguous",
                "Say which order is meant: "
                + " or ".join(f"{option('date_order', o)} for {fits[o][text]}" for o in fits)
                + ".",
            )
    example = next(iter(stamps))
    reading.notes.append(f"dates have the {_ORDERS[order]}: {quote(example)} is {days[example]}")
    return days


def _spacing(days: list[date]) -> Period:
    """The period that the spacing of sorted, distinct dates shows."""
    if len(days) < 2:
        return "day"
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    month_ends = all((day + timedelta(1)).day == 1 for day in days)
    if month_ends or len({day.day for day in days}) == 1:
        months = gcd(*(12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(days)))
        return "year" if months % 12 == 0 else "quarter" if months == 3 else "month"
    return "week" if gcd(*gaps) == 7 else "day"


def date_spans(days: Mapping[str, date], header: str, reading: Reading) -> dict[str, Span]:
    """The period of each date: the one that was given, or the one that the spacing shows."""
    ordered = sorted(set(days.values()))
    given, spaced = reading.options.period, _spacing(ordered)
    period = given or spaced
    if period == "week" and len({day.weekday() for day in ordered}) == 1:
        return _dated_weeks(days, header, reading)
    if period in MONTHS_IN and not given:
        reading.notes.append(
            f"each date stands for its {period}; for single days, use {option('period', 'day')}"
        )
    gaps = [(later - earlier).days for earlier, later in pairwise(ordered)]
    if period == "day" and not given and len(gaps) > 1 and median(gaps) > 3:
        reading.warnings.append(
            f"the dates are about {median(gaps):g} days apart, but each is read as one day: if "
            f"they stand for longer periods, say so, as in {option('period', 'week')}"
        )
    if all(re.search(r"[T ](1[3-9]|2\d):[03]0:00(\.0+)?Z$", text) for text in days):
        reading.warnings.append(
            f"times like {quote(next(iter(days)))} may be the next day's midnight in local time, "
            "but their dates are read as written"
        )
    weeks = reading.options.weeks or "iso"
    return {text: span_of(day, period, weeks) for text, day in days.items()}


def _dated_weeks(days: Mapping[str, date], header: str, reading: Reading) -> dict[str, Span]:
    """Weeks that are named by one of their days, which stays their label."""
    weekday = next(iter(days.values())).weekday()
    said = set(words(f"{header} {next(iter(days))}").split())
    if reading.options.weeks:
        before = (weekday + (reading.options.weeks == "mmwr")) % 7
    elif said & {"end", "ending", "ended", "ends"}:
        before = 6
    elif said & {"start", "starting", "begin", "beginning", "commencing"}:
        before = 0
    else:
        before = 6 if weekday == 5 else 0  # epidemiological weeks end on Saturday
    verb = {0: "begins on", 6: "ends on"}.get(before, "holds")
    reading.notes.append(f"each date stands for the week that {verb} it")
    return {
        text: Span(to_days(day) - before, to_days(day) - before + 7, day.isoformat(), "week")
        for text, day in days.items()
    }
