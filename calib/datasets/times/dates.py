"""A column of dates: the order of their numbers, and the period that each date stands for."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from math import gcd
from statistics import median

from calib.datasets.advice import Offer, offer, option
from calib.datasets.cells.stamps import Stamp, full_year
from calib.datasets.headers import bound_of
from calib.datasets.periods import MONTHS_IN, Span, span_of, to_days
from calib.datasets.reading import Reading, quote
from calib.datasets.series import Period

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LENGTHS = {"week": (5, 9), "month": (25, 35), "quarter": (80, 100), "year": (340, 390)}  # days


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
            raise reading.ask(
                f"the date {quote(text)} is ambiguous",
                *(offer(f"For {fits[each][text]}, use", "date_order", each) for each in fits),
            )
    example = next(iter(stamps))
    reading.notes.append(f"dates have the {_ORDERS[order]}: {quote(example)} is {days[example]}")
    return days


def spacing(days: list[date]) -> Period:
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
    options = reading.options
    if options.round_times and options.period in MONTHS_IN:
        days = _nearest_months(days)
    ordered = sorted(set(days.values()))
    single_days = options.cumulative or options.count or options.period == "day"
    if not single_days and (longer := _longer_among_weeks(ordered)):
        weekly = {text: day for text, day in days.items() if day not in longer}
        others = {text: span_of(day, longer[day]) for text, day in days.items() if day in longer}
        return _dated_weeks(weekly, header, reading) | others
    period = options.period or _implied(ordered, next(iter(days)), reading)
    if period == "week" and len({day.weekday() for day in ordered}) == 1:
        return _dated_weeks(days, header, reading)
    if all(re.search(r"[T ](1[3-9]|2\d):[03]0:00(\.0+)?Z$", text) for text in days):
        reading.warn(
            f"times like {quote(next(iter(days)))} may be the next day's midnight in local time, "
            "but their dates are read as written"
        )
    weeks = reading.options.weeks or "iso"
    return {text: span_of(day, period, weeks) for text, day in days.items()}


def _implied(ordered: list[date], example: str, reading: Reading) -> Period:
    """The period of dates for which none was given."""
    options, period = reading.options, spacing(ordered)
    if example.casefold().startswith("week") and len({day.weekday() for day in ordered}) == 1:
        return "week"
    if options.count and len(ordered) < 5:
        return "day"  # a few cases may lie a week apart by chance
    if options.cumulative and period in MONTHS_IN and 1 < ordered[0].day < 28:
        return "day"  # a total on the 15th is no total for its month
    if period in MONTHS_IN:
        reading.notes.append(
            f"each date stands for its {period}; for single days, use {option('period', 'day')}"
        )
    gaps = [(later - earlier).days for earlier, later in pairwise(ordered)]
    sparse = period == "day" and len(gaps) > 1 and median(gaps) > 3
    if sparse and not (options.cumulative or options.count):
        fitting = [name for name, (low, high) in _LENGTHS.items() if low <= median(gaps) <= high]
        days = {day.day for day in ordered}
        straddle = min(days) < 7 and max(days) > 24 and not days & set(range(7, 25))
        rounded = {"round_times": True} if straddle and "week" not in fitting else {}
        reading.warn(
            f"the dates are about {median(gaps):g} days apart, but each is read as one day",
            *(
                Offer(f"If each stands for its {name}, use", [{"period": name, **rounded}])
                for name in fitting
            ),
        )
    return period


def _longer_among_weeks(ordered: list[date]) -> dict[date, Period]:
    """The dates that stand for months or years, in a column whose other dates are weekly."""
    longer: dict[date, Period] = {}
    for earlier, later in pairwise(ordered):
        if earlier.day == later.day == 1:
            period = spacing([earlier, later])
            if (later - earlier).days <= _LENGTHS[period][1]:
                longer[earlier] = longer[later] = period
    rest = [day for day in ordered if day not in longer]
    if not longer or len(rest) < 3 or spacing(rest) != "week":
        return {}
    return longer if spacing(ordered) != "week" else {}


def _nearest_months(days: Mapping[str, date]) -> Mapping[str, date]:
    """Points that were drawn at the start of a month fall on either side of it when read off."""
    at_start = median(min(day.day, 31 - day.day) for day in days.values()) < 7
    return {text: day + timedelta(15) for text, day in days.items()} if at_start else days


def _dated_weeks(days: Mapping[str, date], header: str, reading: Reading) -> dict[str, Span]:
    """Weeks that are named by one of their days, which stays their label."""
    weekday = next(iter(days.values())).weekday()
    bound = bound_of(f"{header} {next(iter(days))}")
    if reading.options.weeks:
        before = (weekday + (reading.options.weeks == "mmwr")) % 7
    elif bound:
        before = 6 if bound == "end" else 0
    else:
        # Epidemiological weeks end on Saturday, and a running total counts up to its date.
        before = 6 if weekday == 5 or reading.options.cumulative else 0
    verb = {0: "begins on", 6: "ends on"}.get(before, "holds")
    reading.notes.append(f"each date stands for the week that {verb} it")
    return {
        text: Span(to_days(day) - before, to_days(day) - before + 7, day.isoformat(), "week")
        for text, day in days.items()
    }
