"""Numbered weeks: ISO's begin on Monday, MMWR's on Sunday, and their 53rd weeks differ."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise

from calib.datasets.advice import option
from calib.datasets.cells.stamps import Stamp
from calib.datasets.headers import words
from calib.datasets.periods import Span, Weeks, week_span
from calib.datasets.reading import Reading

_FIRST_DAYS = {"iso": "Monday", "mmwr": "Sunday"}
# CDC's FluView exports say only YEAR and WEEK, but their other headers give them away.
_CDC = re.compile(
    r"\b(mmwr|fluview|flusurv|ilinet|nndss|nrevss|ilitotal|weighted ili|region type region)"
)


def week_spans(stamps: Mapping[str, Stamp], header: str, reading: Reading) -> dict[str, Span]:
    """The weeks that exist, in the numbering that was given or that fits best."""
    if reading.options.weeks:
        return _spans(stamps, reading.options.weeks)
    named = _named(words(header), reading.heading.casefold())
    systems: tuple[Weeks, ...] = ("iso", "mmwr")
    tried = {weeks: _spans(stamps, weeks) for weeks in systems}
    weeks = max(systems, key=lambda w: (len(tried[w]), w == named, _unbroken(tried[w])))
    note = f"weeks are {weeks.upper()}'s, from {_FIRST_DAYS[weeks]}"
    other: Weeks = "mmwr" if weeks == "iso" else "iso"
    if len(tried[other]) == len(tried[weeks]):
        note += f"; for weeks from {_FIRST_DAYS[other]}, use {option('weeks', other)}"
    reading.notes.append(note)
    return tried[weeks]


def _named(header: str, heading: str) -> Weeks | None:
    """The numbering that the column's header names, or else the rest of the table's heading."""
    if "iso" in header:
        return "iso"
    return "mmwr" if "mmwr" in header or "epi" in header or _CDC.search(heading) else None


def _spans(stamps: Mapping[str, Stamp], weeks: Weeks) -> dict[str, Span]:
    spans = {}
    for text, stamp in stamps.items():
        with suppress(ValueError):
            spans[text] = week_span(stamp.year or 0, stamp.first, weeks)
    return spans


def _unbroken(spans: Mapping[str, Span]) -> int:
    """How many weeks follow the one before: a wrong numbering leaves a hole at some new year."""
    return sum(a.end == b.start for a, b in pairwise(sorted(set(spans.values()))))
