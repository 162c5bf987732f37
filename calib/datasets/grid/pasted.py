"""Tables that were copied from a page, and lost their columns on the way."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from calib.datasets.cells.kinds import is_datum, is_word
from calib.datasets.cells.numbers import is_number
from calib.datasets.cells.stamps import is_time, is_year, parse_stamp
from calib.datasets.cells.text import clean, is_missing
from calib.datasets.headers import time_role
from calib.datasets.reading import Reading

Row = Sequence[str]
_TIME_WORDS = 4  # "January 31st, 2020" and "2020 week 7" fit


def rejoin(head: list[Row], rows: Iterable[Row]) -> Iterator[Row]:
    """Rows that were split at every space, with "Jan 2020" and "Reported cases" whole again.

    `head` holds the first of `rows`.
    """
    first = next((at for at, row in enumerate(head) if _is_data(row) or _is_lone_time(row)), 0)
    header = max((at for at in range(first) if head[at]), default=None)
    words = [] if header is None else head[header]
    roles = {time_role(word) for word in words} - {None}
    in_parts = "year" in roles and len(roles) > 1  # "Month Year Cases"
    joined = list if in_parts else _with_whole_time
    widths = {len(joined(row)) for row in head[first:] if _is_data(row)}
    names = _header(words, *widths) if len(widths) == 1 else words
    if len(names) not in widths and any(len(joined(row)) < len(row) for row in head[first:]):
        names = [" ".join(words)]  # its words would stand over the wrong columns
    for at, row in enumerate(rows):
        if at < first:
            yield names if at == header else [" ".join(row)]
            continue
        cells = joined(row)
        if len(names) not in widths:  # without a header, columns go by numbers, which must hold
            cells[1:1] = [""] * (len(row) - len(cells))
        yield cells


def _is_lone_time(row: Row) -> bool:
    return len(row) == 1 and is_time(clean(row[0])) and not is_number(clean(row[0]))


def _is_data(row: Row) -> bool:
    cells = [clean(cell) for cell in _with_whole_time(row)]
    return (
        len(cells) > 1 and 2 * sum(map(is_word, cells)) < len(cells) and any(map(is_datum, cells))
    )


def _with_whole_time(row: Row) -> list[str]:
    """The row with its first few words as one cell, if they make a time."""
    if row and not all(word[:1].isdigit() for word in row[:2]):
        texts = [clean(" ".join(row[:n])) for n in range(2, min(len(row), _TIME_WORDS + 1))]
        stamps = [
            (n, text, stamp) for n, text in enumerate(texts, 2) if (stamp := parse_stamp(text))
        ]
        # Only a year in full: the 20 of "Jan 20 12" could be a value.
        whole = [each for each in stamps if re.search(r"\d{4}", each[1])]
        weeks = [each for each in stamps if each[2].kind == "week"]
        if whole or weeks:
            length, text, _ = (whole or weeks)[0]
            return [text, *row[length:]]
    return list(row)


def _header(words: Row, width: int) -> Row:
    """The words of a header as `width` names, where capitals or the lack of a choice show how."""
    if len(words) <= width:
        return words
    names = re.split(r" (?=[A-Z])", " ".join(words))
    if len(names) == width:
        return names
    if width == 2:
        cut = 2 if words[1].casefold() in ("ending", "starting") or time_role(words[1]) else 1
        return [" ".join(words[:cut]), " ".join(words[cut:])]
    return words


def unstack(cells: list[str], reading: Reading) -> list[Row] | None:
    """The rows of a table that has one cell a line; None if the lines are one plain column."""
    lines = [(number, text) for number, text in enumerate(map(clean, cells), 1) if text]
    starts = [at for at, (_, text) in enumerate(lines) if is_time(text) and not is_number(text)]
    if len(starts) < 2:
        starts = _run_of_years([text for _, text in lines])
    lengths = Counter(later - earlier for earlier, later in pairwise(starts))
    if not lengths or (width := lengths.most_common(1)[0][0]) < 2:
        return None
    rows: list[Row] = [[] for _ in cells]  # each row keeps the number of its first line
    for start, end in zip(starts, [*starts[1:], min(starts[-1] + width, len(lines))], strict=True):
        number, time = lines[start]
        rest = lines[end : end + 1] if start == starts[-1] else []
        if end - start != width or any(is_number(text) for _, text in rest):
            raise reading.error(
                f"the table has one cell a line, but this time lacks the usual {width - 1} "
                "below it, or has more",
                "Write NA for a blank cell, or save the table as CSV.",
                number,
            )
        rows[number - 1] = [time, *(text for _, text in lines[start + 1 : end])]
    header = lines[max(starts[0] - width, 0) : starts[0]]
    if len(header) == width and not any(is_datum(t) or is_missing(t) for _, t in header):
        rows[header[0][0] - 1] = [text for _, text in header]
    reading.notes.append(f"the table has one cell a line, and {width} make a row")
    return rows


def _run_of_years(texts: list[str]) -> list[int]:
    """The places of three or more years that follow each other, from the first datum on."""
    first = next((at for at, text in enumerate(texts) if is_datum(text)), len(texts))
    years = [at for at in range(first, len(texts)) if texts[at].isdecimal() and is_year(texts[at])]
    for step in (1, -1) if years[:1] == [first] else ():
        run = [first]
        for at in years[1:]:
            if int(texts[at]) == int(texts[run[-1]]) + step:
                run.append(at)
        if len(run) > 2:
            return run
    return []
