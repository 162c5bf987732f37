"""What every step of reading one file shares: its name, the options, and what to tell the user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from calib.datasets.options import ReadOptions
from calib.errors import InputError


@dataclass
class Reading:
    """One reading of one file."""

    place: str
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, cause: str, remedy: str, row: int | None = None) -> InputError:
        """An error in this file. Rows are numbered as in a spreadsheet."""
        return InputError(self.place if row is None else f"{self.place}, row {row}", cause, remedy)

    def too_many(self, things: str, limit: int) -> InputError:
        """The refusal of a table beyond a limit."""
        return self.error(
            f"there are too many {things}: the limit is {limit:,}",
            "Save only the part that is needed.",
        )


def quote(text: str) -> str:
    """A file's text in a message: short, and without characters that steer a terminal."""
    shown = "".join(char if char.isprintable() else " " for char in text[:100])
    return f"'{shown}{'...' if len(text) > 100 else ''}'"


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first items, and how many more there are."""
    listed = list(items)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(str, listed[:most])) + rest


def choices(texts: Iterable[str], most: int = 60) -> str:
    """The distinct texts that a user may choose from."""
    return listing(map(quote, dict.fromkeys(texts)), most)
