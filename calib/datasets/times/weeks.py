"""Numbered weeks: ISO's begin on Monday, MMWR's on Sunday, and their 53rd weeks differ."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise

from calib.datasets.cells.stamps import Stamp
from calib.datasets.headers import words
from calib.datasets.options import option
from calib.datasets.periods import Span, Weeks, week_span
from calib.datasets.reading import Reading


def week_spans(stamps: Mapping[str, Stamp], header: str, reading: Reading) -> dict[str, Span]:
    """The weeks that exist, in the numbering that was given or that fits best."""
    if reading.options.weeks:
        return _spans(stamps, reading.options.weeks)
    said = words(header)
    named = "iso" if "iso" in said else "mmwr" if "mmwr" in said or "epi" in said else None
    systems: tuple[Weeks, ...] = ("iso", "mmwr")
    tried = {weeks: _spans(stamps, weeks) for weeks in systems}
    weeks = max(systems, key=lambda w: (len(tried[w]), w == named, _unbroken(tried[w])))
    reading.notes.append(
        f"weeks are ISO's, from Monday; for weeks from Sunday, use {option('weeks', 'mmwr')}"
        if weeks == "iso"
        else f"weeks are MMWR's, from Sunday; for weeks from Monday, use {option('weeks', 'iso')}"
    )
    return tried[weeks]


def _spans(stamps: Mapping[str, Stamp], weeks: Weeks) -> dict[str, Span]:
    spans = {}
    for text, stamp in stamps.items():
        with suppress(ValueError):
            spans[text] = week_span(stamp.year or 0, stamp.first, weeks)
    return spans


def _unbroken(spans: Mapping[str, Span]) -> int:
    """How many weeks follow the one before: a wrong numbering leaves a hole at some new year."""
    return sum(a.end == b.start for a, b in pairwise(sorted(set(spans.values()))))
