"""Add entries to a config's text. A YAML library would rewrite the lines around them."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from calib.errors import InputError
from calib.files.text import find_encoding
from calib.files.yaml import parse_yaml
from calib.scaffold.entries import Entry, content_of, lines_of

_BREAK = r"\r\n|\r|\n"


@dataclass
class _Node:
    """Where a value stands in the text."""

    event: Any
    end: int
    parts: list["_Node"] = field(default_factory=list)  #: of a mapping: key, value, key, ...

    @property
    def braces(self) -> bool:
        return bool(getattr(self.event, "flow_style", False))


def _readable(text: str) -> str:
    """The text as the config's reader takes it, with every character in its place."""
    return re.sub(r"[^\S\r\n]", " ", re.sub("[\ud800-\udfff]", "?", text))


def _root(text: str) -> _Node | None:
    opened = [_Node(None, 0)]
    for event in YAML(typ="safe", pure=True).parse(_readable(text)):
        if isinstance(event, events.NodeEvent):
            opened[-1].parts.append(_Node(event, event.end_mark.index))
            if isinstance(event, events.CollectionStartEvent):
                opened.append(opened[-1].parts[-1])
        elif isinstance(event, events.CollectionEndEvent):
            # A block's own end mark lies at the next key, past that key's comments.
            node = opened.pop()
            node.end = event.end_mark.index if node.braces else node.parts[-1].end
        if isinstance(event, events.ScalarEvent) and not event.value and not event.style:
            *before, empty = opened[-1].parts
            if before and not event.anchor:  # so does the mark of a value that is left out
                colon = re.compile(r"\s*:?").match(text, before[-1].end)
                empty.end = colon.end() if colon else empty.end
    return next(iter(opened[0].parts), None)


def _below(text: str, end: int, column: int) -> int:
    """The place after the line of `end` and after the comments indented beyond `column`."""
    rest_of_line = "" if text[end - 1 : end] in "\r\n" else rf"[^\r\n]*(?:{_BREAK}|\Z)"
    comments = rf"(?:[ \t\r\n]*(?<=[\r\n])[ \t]{{{column + 1},}}#[^\r\n]*(?:{_BREAK}|\Z))*"
    match = re.compile(rest_of_line + comments).match(text, end)
    return match.end() if match else len(text)


def _with_entry(text: str, section: str, entry: Entry, encoding: str) -> str:
    newline = next(iter(re.findall(_BREAK, text)), "\n")

    def storable(block: str) -> str:
        # Python's escapes are YAML's too, and no guess at a code page can misread them.
        unicode = encoding.startswith("utf")
        return block if unicode else block.encode("ascii", "backslashreplace").decode()

    def put(at: int, lines: list[str], column: int) -> str:
        block = storable("".join((" " * column + line).rstrip() + newline for line in lines))
        return text[:at] + newline * (text[at - 1 : at] not in "\r\n") + block + text[at:]

    def put_in_braces(node: _Node, new: Entry) -> str:
        at = node.parts[-1].end if node.parts else node.event.end_mark.index
        block = "".join(f"{newline}    {line}" for line in lines_of([new], braces=True))
        return text[:at] + "," * bool(node.parts) + storable(block) + text[at:]

    root, whole = _root(text), Entry(section, (entry,))
    if root is None or not (root.parts or root.braces):
        return put(len(text), lines_of([whole]), 0)
    keys = [getattr(key.event, "value", None) for key in root.parts[::2]]
    margin = root.parts[0].event.start_mark.column if root.parts else 0
    if section not in keys:
        if root.braces:
            return put_in_braces(root, whole)
        return put(_below(text, root.end, margin), lines_of([whole]), margin)
    node = root.parts[2 * keys.index(section) + 1]
    if node.braces and (node.parts or root.braces):
        return put_in_braces(node, entry)
    if node.parts:
        column = node.parts[0].event.start_mark.column
        lines = ["", *lines_of([entry], column - margin)]
        return put(_below(text, node.end, margin), lines, column)
    start = min(node.event.start_mark.index, node.end)
    if node.braces and (node.event.anchor or "#" in text[start : node.end]):
        return put_in_braces(node, entry)
    # What said that the section is empty has to go: {}, null or ~.
    start = len(text[:start].rstrip(" "))
    text = text[:start] + " {}" * root.braces + text[node.end :]
    if root.braces:
        return _with_entry(text, section, entry, encoding)
    return put(_below(text, start, margin), lines_of([entry]), margin + 2)


def _codec(data: bytes, path: Path) -> tuple[bytes, str]:
    """The byte-order mark, and the encoding of what follows it."""
    for name in ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith(mark := "\ufeff".encode(name)):
            return mark, name
    return b"", codecs.lookup(find_encoding(data, str(path))).name


def spliced(data: bytes, path: Path, additions: dict[str, Entry]) -> bytes:
    """The config `data` with an entry at the end of each section named."""
    mark, encoding = _codec(data, path)
    try:
        text = data[len(mark) :].decode(encoding, "surrogateescape")
        expected = parse_yaml(_readable(text), str(path)) or {}
        for section, entry in additions.items():
            text = _with_entry(text, section, entry, encoding)
            expected[section] = (expected.get(section) or {}) | {entry.key: content_of(entry)}
        if parse_yaml(_readable(text), str(path)) == expected:
            return mark + text.encode(encoding, "surrogateescape")
    except (InputError, YAMLError, UnicodeError):
        pass
    lines = lines_of([Entry(section, (entry,)) for section, entry in additions.items()])
    raise InputError(
        str(path),
        "entries cannot be added to this layout without changing what else the file says",
        "Add these yourself:\n" + "\n".join(lines),
    )
