"""New config entries, and their YAML text with a reason beside each choice."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

#: Never a number, a date or a null in YAML, and safe inside { }.
_PLAIN = re.compile(r"(?!(?i:null|true|false)$)[A-Za-z_]([\w ./()*-]*[\w)])?|1/[\d.]+", re.ASCII)


class Entry(NamedTuple):
    """A key with plain data, or with a tuple of entries that get a line each."""

    key: str
    value: Any
    reason: str = ""  #: becomes a comment, so it never holds a user's text


def content_of(entry: Entry) -> Any:
    """What reading the entry's value back must give."""
    if isinstance(entry.value, tuple):
        return {inner.key: content_of(inner) for inner in entry.value}
    return entry.value


def rounded(number: float) -> float:
    """To three digits: more would suggest that a bound is known."""
    return float(f"{number:.3g}")


def _escaped(char: str) -> str:
    if char == '"':
        return '\\"'
    return char if char.isprintable() and char != "\\" else char.encode("unicode_escape").decode()


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, float):
        short = re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")
        return short if float(short) == value else repr(value)
    return str(value).lower()


def lines_of(entries: Sequence[Entry], step: int = 2, braces: bool = False) -> list[str]:
    """YAML lines, in which all that is not ASCII stands in double quotes.

    `braces` writes them for a place inside { }, with no comma after the last entry.
    """
    lines = []
    for number, (key, value, reason) in enumerate(entries, 1):
        comma = "," if braces and number < len(entries) else ""
        comment = f"  # {reason}" if reason else ""
        if isinstance(value, tuple):
            opening = " {" if braces else ""
            lines.append(f"{_inline(key)}:{opening}{comment}")
            lines += [" " * step + line for line in lines_of(value, step, braces)]
            if braces:
                lines.append("}" + comma)
        else:
            lines.append(f"{_inline(key)}: {_inline(value)}{comma}{comment}")
    return lines
