"""What every format becomes: rows of text."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from calib.datasets.periods import number_text

HEAD_ROWS = 200  #: the rows that are searched for the table's start


class Sheet(NamedTuple):
    """The cells of a file, row by row, empty rows included."""

    rows: Iterator[Sequence[str]]
    separator: str = ""  #: empty unless the file is text
    headed: bool = False  #: whether the first row is known to be the header


def cell_text(value: object) -> str:
    """A stored value as text that can be read in only one way."""
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        # An exponent tells a stored 1.497 from typed text, whose point could group thousands.
        text = number_text(value)
        return text + "e0" if "." in text and "e" not in text else text
    return str(value)
