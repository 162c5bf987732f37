"""The errors that calib raises on purpose. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class CalibError(Exception):
    """A problem that the user can mend: where it is, what is wrong, and what to do."""

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place = place
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause.rstrip('.')}. {self.remedy}"


class InputError(CalibError):
    """A config, model, data file or argument that cannot be used as it is."""


class NoDataError(InputError):
    """A table that is laid out properly but holds no values yet."""


class SolveError(CalibError):
    """The equations could not be solved to the accuracy that was asked for."""


def suggest(name: str, known: Iterable[str], most: int = 20) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(name.casefold(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    if not choices:
        return "None is defined: add one."
    rest = f" and {len(choices) - most} more" if len(choices) > most else ""
    return f"Choose from: {', '.join(choices[:most])}{rest}."
