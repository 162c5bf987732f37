"""A text file as rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from calib.datasets.cells.kinds import is_datum
from calib.datasets.cells.text import clean, is_missing
from calib.datasets.grid.sheet import HEAD_ROWS, Sheet
from calib.datasets.options import option
from calib.datasets.reading import Reading
from calib.files.text import STRAY_BYTES, find_encoding

# In order of preference: a comma is also a decimal mark, and a space is in most titles.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SPACES = {"  ": "runs of spaces", " ": "spaces"}
_LONGEST_LINE = 1_000_000


def open_delimited(data: bytes, reading: Reading) -> Sheet:
    """The rows of CSV, TSV or text in columns."""
    remedy = f"Save it as CSV or xlsx, or name its encoding, as in {option('encoding', 'gbk')}."
    encoding = find_encoding(data, reading.place, reading.options.encoding, remedy)
    errors = STRAY_BYTES if encoding == "utf-8" else "strict"
    lines = _lines(io.TextIOWrapper(io.BytesIO(data), encoding, errors), reading)
    head = [line.lstrip("\ufeff") for line in islice(lines, HEAD_ROWS)]
    if head and (declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', head[0], re.IGNORECASE)):
        separator, head[0] = declared[1], "\n"
    else:
        separator = _find_separator([line[:2000] for line in head])
    if (separator, encoding.removesuffix("-sig")) != (",", "utf-8"):
        name = (_SEPARATORS | _SPACES).get(separator, repr(separator))
        reading.notes.append(f"{encoding.removesuffix('-sig')} text, separated by {name}")
    return Sheet(_rows(chain(head, lines), separator, reading), separator)


def _lines(stream: io.TextIOWrapper, reading: Reading) -> Iterator[str]:
    while block := stream.readlines(1 << 18):
        if max(map(len, block)) > _LONGEST_LINE:
            raise reading.too_many("characters in one line", _LONGEST_LINE)
        yield from block


def _split(lines: Iterable[str], separator: str) -> Any:
    if separator in _SPACES:
        lines = (line.strip(" \n") + "\n" for line in lines)
    if separator == "  ":
        lines, separator = (re.sub(" {2,}", "\t", line) for line in lines), "\t"
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(head: list[str]) -> str:
    """The separator that sets the most times and numbers apart.

    `csv.Sniffer` looks for even counts of a character, which titles, notes and decimal commas
    all upset.
    """
    scores = {mark: _score(head, mark) for mark in _SEPARATORS if any(mark in ln for ln in head)}
    best = max(scores, key=scores.__getitem__, default=",")
    score = scores.get(best, 0)
    if score < len(head):
        spaced = {mark: _score(head, mark) for mark in _SPACES}
        widest = max(spaced, key=spaced.__getitem__)
        return widest if spaced[widest] > 1.5 * score else best
    return best if score > 1.2 * len(head) or _score(head, " ") <= 1.5 * score else " "


def _score(head: list[str], separator: str) -> int:
    score = 0
    for line in head:
        cells = [clean(cell) for cell in next(_split([line], separator), [])[:40]]
        data = sum(map(is_datum, cells))
        if len(cells) > 1 and data and (separator not in _SPACES or 3 * data >= len(cells)):
            score += min(2, data + sum(map(is_missing, cells)))
    return score


def _rows(lines: Iterable[str], separator: str, reading: Reading) -> Iterator[Sequence[str]]:
    reader = _split(lines, separator)
    remedy = 'Close or remove the quotation mark (").'
    number = extra_lines = 0
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num != number + extra_lines:
                extra_lines = reader.line_num - number
                if _swallows_rows(row, separator):
                    raise reading.error("a quoted cell runs over the rows below", remedy, number)
            yield row
    except csv.Error as error:
        cause = f"a cell is longer than {csv.field_size_limit():,} characters"
        raise reading.error(cause, f"Shorten it. {remedy}", number + 1) from error


def _swallows_rows(row: Sequence[str], separator: str) -> bool:
    """Whether the line breaks in a row's cells come from a quote that was left open."""
    for cell in row:
        for line in cell.split("\n")[1:20]:
            parts = [clean(part).strip('"') for part in line.split(separator)[:40]]
            if sum(map(is_datum, parts)) >= max(2, len(parts) // 5):
                return True
    return False
