"""The short ways in which the config may write a value."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from calib.files.yaml import Number, Section, Text


def as_list(value: Any) -> Any:
    """One value stands for a list of it."""
    return value if isinstance(value, list | tuple) else [value]


def bare(key: str) -> BeforeValidator:
    """Let a bare value stand for `{key: value}`."""
    return BeforeValidator(lambda it: it if isinstance(it, dict | Section) else {key: it})


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"'{str(value)[:40]}' is not a pair of bounds. Write [low, high].")
    return value


OneOrMany = BeforeValidator(as_list)
Bounds = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Dates = Annotated[tuple[Text, Text], BeforeValidator(_pair)]
Words = Annotated[Text, BeforeValidator(lambda value: "" if value is None else value)]
