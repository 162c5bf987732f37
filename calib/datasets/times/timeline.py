"""A column of times as reporting periods. The whole column settles what one cell leaves open."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from typing import cast

from calib.datasets.cells.numbers import is_number, read_numbers
from calib.datasets.cells.stamps import Stamp, full_year, is_time, parse_stamp
from calib.datasets.cells.text import unmarked
from calib.datasets.headers import time_role
from calib.datasets.options import option
from calib.datasets.periods import Span, number_text, span_of
from calib.datasets.reading import Reading, quote
from calib.datasets.series import Period
from calib.datasets.times.dates import date_spans, order_dates
from calib.datasets.times.weeks import week_spans

PARTS = ("quarter", "month", "week")
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = (18_264, 73_051)  # 1950 to 2100
_YEAR = r"(?P<year>(?:18|19|20)\d\d)"
_PACKED = (
    ("day", re.compile(rf"{_YEAR}(?P<first>[01]\d)(?P<second>[0-3]\d)(?:\.0)?")),
    ("part", re.compile(rf"{_YEAR}(?P<first>0[1-9]|[1-4]\d|5[0-3])(?:\.0)?")),
    ("part", re.compile(rf"{_YEAR}\.(?P<first>0[1-9]|1[0-2])")),
    ("part", re.compile(rf"(?P<first>0?[1-9]|[1-4]\d|5[0-3])\.{_YEAR}")),
)


def read_times(texts: Sequence[str], header: str, reading: Reading) -> dict[str, Span]:
    """The period of each clean text that has one. Plain numbers get periods of no length."""
    texts = list(dict.fromkeys(texts))
    stamps = {text: stamp for text in texts if (stamp := parse_stamp(text))}
    numbers = [text for text in texts if is_number(text)]
    role = time_role(header)
    sure = sum(map(is_time, stamps))
    plain = [text for text in numbers if not is_time(text)]
    fractional = any(re.match(r"\d{4}[.,]\d*[1-9]", text) for text in plain)
    years = role == "year" or reading.options.period == "year"
    if reading.options.period == "number":
        return _plain(numbers, reading)
    if (sure <= len(plain) or fractional) and not (years and set(numbers) <= set(stamps)):
        stamps = _from_numbers(numbers, role, reading)
        if not stamps:
            return _plain(numbers, reading)
    stamps = _settle_named(_settle_parts(stamps, role, reading), reading)
    return _spans(_with_years(stamps, reading), header, reading)


def _plain(texts: list[str], reading: Reading) -> dict[str, Span]:
    numbers = zip(texts, read_numbers(texts, reading), strict=True)
    return {text: Span(n, n, number_text(n), "number") for text, n in numbers if not math.isnan(n)}


def is_packed(text: str) -> bool:
    """Whether a number could be a time without its separators, such as 202001 or 20200131."""
    return any(form.fullmatch(text) for _, form in _PACKED[:2])


def _from_numbers(texts: list[str], role: str | None, reading: Reading) -> dict[str, Stamp]:
    """The calendar times that a column of numbers stands for; none if they are just numbers."""
    options = reading.options
    for kind, form in _PACKED:
        found = {text: m.groupdict() for text in texts if (m := form.fullmatch(unmarked(text)))}
        if len(found) > 0.8 * len(texts):
            return {
                text: Stamp(kind, int(f["year"]), int(f["first"]), int(f.get("second", 1)))
                for text, f in found.items()
            }
    numbers = {text: span.start for text, span in _plain(texts, Reading("", options)).items()}
    part = options.period if options.period in PARTS else role
    if not numbers:
        return {}
    if sum(_EXCEL_DAYS[0] <= n < _EXCEL_DAYS[1] for n in numbers.values()) > 0.8 * len(numbers):
        return _excel_dates(numbers, role, reading)
    if part in ("month", "week") and all(re.match(r"(19|20)\d\d(\.\d|$)", t) for t in texts):
        raise reading.error(
            f"{quote(texts[0])} could be a fraction of a year, or a year and its {part}",
            f"Write it like 2020-01, or use {option('period', 'number')}.",
        )
    if part in PARTS and options.year is not None:
        return {text: Stamp(part, None, int(n)) for text, n in numbers.items() if n.is_integer()}
    if options.year is not None:
        raise reading.error(
            "a year is given, but not what the numbers in the time column count",
            f"Add {option('period', 'week')}, or month or quarter.",
        )
    if part in (*PARTS, "year") and _turn(list(numbers.values())):
        raise reading.error(
            f"the {part}s begin again part of the way down, and the file does not give the "
            + ("century" if part == "year" else "year"),
            "Write the years in full."
            if part == "year"
            else f"Give the first row's year, as in {option('year', '2019')}.",
        )
    if part in PARTS:
        reading.warnings.append(
            f"the {part}s have no year, so they are plain numbers in the model's time unit: to "
            f"put them on the calendar, give the year, as in {option('year', '2019')}"
        )
    return {}


def _excel_dates(numbers: dict[str, float], role: str | None, reading: Reading) -> dict[str, Stamp]:
    days = {
        text: _EXCEL_EPOCH + timedelta(math.floor(number))
        for text, number in numbers.items()
        if _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]
    }
    text, day = next(iter(days.items()))
    monthly = len(days) > 2 and all(day.day == 1 for day in days.values())
    if not (monthly or reading.options.period or role in ("date", "year", *PARTS)):
        raise reading.error(
            f"the time {quote(text)} could be a plain number, or a spreadsheet's date {day}",
            f"Say which: {option('period', 'number')}, or {option('period', 'day')} or week.",
        )
    reading.notes.append(f"times are a spreadsheet's day numbers: {quote(text)} is {day}")
    return {text: Stamp("day", day.year, day.month, day.day) for text, day in days.items()}


def _turn(numbers: Sequence[float]) -> int | None:
    """Where rising numbers begin again, as weeks 51, 52, 1, 2 do."""
    falls = [at for at, (a, b) in enumerate(pairwise(numbers), 1) if b < a]
    turned = len(numbers) > 2 and len(falls) == 1 and numbers[-1] < numbers[0]
    return falls[0] if turned else None


def _settle_parts(stamps: dict[str, Stamp], role: str | None, reading: Reading) -> dict[str, Stamp]:
    """2020-07 is a month, unless the header or the user says that it is a week or a quarter."""
    parts = {text: stamp for text, stamp in stamps.items() if stamp.kind == "part"}
    if not parts:
        return stamps
    seasons = all(s.first == ((s.year or 0) + 1) % 100 for s in parts.values())
    if seasons and (len(parts) > 1 or "/" in next(iter(parts))):
        raise reading.error(
            f"times like {quote(next(iter(parts)))} are seasons that span two years",
            "Write each as one year, such as the one in which it begins.",
        )
    given = reading.options.period
    kind = role if role in PARTS else "month"
    if (
        given in PARTS
        and role not in PARTS
        and not any(stamp.kind == given for stamp in stamps.values())
    ):
        kind = given
    if kind == "quarter" and any(stamp.first > 4 for stamp in parts.values()):
        raise reading.error(
            "the times are to be quarters, but their numbers go beyond 4",
            f"For months, use {option('period', 'month')}; add them up with "
            f"{option('regroup', 'quarter')}.",
        )
    late = next((text for text, stamp in parts.items() if 12 < stamp.first <= 53), None)
    if kind == "month" and late and "month" not in (role, given):
        raise reading.error(
            f"{quote(late)} is not a month",
            f"Correct it, or, if the times are weeks, use {option('period', 'week')}.",
        )
    return stamps | {text: stamp._replace(kind=kind) for text, stamp in parts.items()}


def _settle_named(stamps: dict[str, Stamp], reading: Reading) -> dict[str, Stamp]:
    """Jan-20, Feb-20 are months, as a spreadsheet shows them; Jan-20, Jan-21 could be days."""
    named = {text: stamp for text, stamp in stamps.items() if stamp.kind == "named"}
    if not named:
        return stamps
    example = quote(next(iter(named)))
    if reading.options.year is not None:
        return stamps | {text: stamp._replace(kind="day") for text, stamp in named.items()}
    same = sum(a.second == b.second for a, b in pairwise(named.values()))
    padded = all(re.search(r"\d\d", text) for text in named)
    if reading.options.period != "month" and not (padded and 2 * same >= len(named)):
        raise reading.error(
            f"{example} could be a month of a year, or a day of a month",
            f"Use {option('period', 'month')}, or give the year, as in {option('year', '2020')}.",
        )
    reading.notes.append(f"times like {example} are a month and a year")
    return stamps | {text: Stamp("month", s.second, s.first) for text, s in named.items()}


def _with_years(stamps: dict[str, Stamp], reading: Reading) -> dict[str, Stamp]:
    bare = {text: stamp for text, stamp in stamps.items() if stamp.year is None}
    year = reading.options.year
    if 2 * len(bare) <= len(stamps):
        if year is not None:
            reading.warnings.append(f"the file gives its own years, so {year} is not used")
        return {text: stamp for text, stamp in stamps.items() if text not in bare}
    if year is None:
        raise reading.error(
            f"times like {quote(next(iter(bare)))} have no year",
            f"Give the first row's year, as in {option('year', '2020')}.",
        )
    turn = _turn([100 * stamp.first + stamp.second for stamp in bare.values()]) or len(bare)
    return stamps | {
        text: stamp._replace(year=year + (at >= turn))
        for at, (text, stamp) in enumerate(bare.items())
    }


def _spans(stamps: Mapping[str, Stamp], header: str, reading: Reading) -> dict[str, Span]:
    spans, days = {}, {}
    for text, stamp in stamps.items():
        year = full_year(stamp.year or 0)
        with suppress(ValueError):  # a 13th month has no period, and its row is refused later
            if stamp.kind == "day":
                days[text] = date(year, stamp.first, stamp.second)
            elif stamp.kind in ("year", "quarter", "month"):
                month = stamp.first * (3 if stamp.kind == "quarter" else 1)
                spans[text] = span_of(date(year, month, 1), cast(Period, stamp.kind))
    if ordered := {text: stamp for text, stamp in stamps.items() if stamp.kind == "ordered"}:
        days |= order_dates(ordered, reading)
    if weeks := {text: stamp for text, stamp in stamps.items() if stamp.kind == "week"}:
        spans |= week_spans(weeks, header, reading)
    if days and reading.options.period in {span.period for span in spans.values()}:
        # The period picks one kind of a mixture, and so does not describe the dates.
        reading = Reading(reading.place, reading.options.model_copy(update={"period": "day"}))
    return spans | (date_spans(days, header, reading) if days else {})
