"""Read the YAML files that users write, and turn what is wrong in them into one clear message."""

import math
import re
import warnings
from copy import deepcopy
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from calib.errors import InputError, suggest
from calib.files.text import STRAY_BYTES, find_encoding, read_bytes

MAX_YAML_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 200_000  #: with every alias written out

_PLAIN_TAGS = {None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float"))}
_Schema = TypeVar("_Schema", bound=BaseModel)


class Section(BaseModel):
    """A mapping with fixed keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class _Code(float):
    """A number such as 1.10 or 007, which keeps its spelling wherever it is taken as text."""

    written = ""

    def __str__(self) -> str:
        return self.written


class _Constructor(SafeConstructor):
    def construct_scalar_number(self, node: nodes.ScalarNode) -> Any:
        if not re.fullmatch(r"0\d+|\d+\.\d+0", node.value):
            return SafeConstructor.yaml_constructors[node.tag](self, node)
        code = _Code(node.value)
        code.written = node.value
        return code


for _kind in ("int", "float"):
    _Constructor.add_constructor(f"tag:yaml.org,2002:{_kind}", _Constructor.construct_scalar_number)


def _number(value: Any) -> float:
    if value is None:
        raise ValueError("the number is missing. Write one like 0.5 or 1e-9.")
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        raise ValueError(f"{str(value)[:40]!r} is not a finite number. Write one like 0.5 or 1e-9.")
    return number


def _text(value: Any) -> Any:
    return str(value) if type(value) in (int, float, date, _Code) else value


def _number_or_formula(value: Any) -> float | str:
    if not isinstance(value, str):
        return _number(value)
    if re.fullmatch(r"\d{4}-\d\d?(-\d\d?)?|\d\d?/\d\d?/\d{4}", value.strip()):
        raise ValueError(
            f"{value!r} looks like a date. Write a model time, or in a study {{date: {value}}}."
        )
    try:
        float(value.replace("−", "-"))
    except ValueError:
        return value
    return _number(value)


NumberOrFormula = Annotated[float | str, BeforeValidator(_number_or_formula)]
Number = Annotated[float, BeforeValidator(_number)]
Text = Annotated[str, BeforeValidator(_text)]


def _repeated(key: str, place: str) -> InputError:
    return InputError(place, f'repeated key "{key[:60]}"', "Keep one of the two, or rename one.")


def _check_keys(root: nodes.Node | None, source: str) -> None:
    """The library lets a repeated key through in any mapping that has a merge (<<)."""
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, nodes.SequenceNode):
            pending += node.value
        elif isinstance(node, nodes.MappingNode):
            seen = set()
            for key, value in node.value:
                if isinstance(key, nodes.ScalarNode):
                    if key.value in seen:
                        raise _repeated(key.value, f"{source}, line {key.start_mark.line + 1}")
                    seen.add(key.value)
                pending.append(value)


def _check_size(text: str, source: str) -> None:
    """Refuse tags, deep nesting and alias bombs from the events, before anything is built."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        if getattr(event, "tag", None) not in _PLAIN_TAGS:
            place = f"{source}, line {event.start_mark.line + 1}"
            remedy = "Remove it; if the ! is part of the text, put the text in quotes."
            raise InputError(place, f"the tag '{event.tag[:60]}' is not allowed", remedy)
        if isinstance(event, events.AliasEvent):
            circular = any(anchor == event.anchor for anchor, _ in opened)
            count += MAX_VALUES + 1 if circular else sizes.get(event.anchor, 1)
        elif isinstance(event, events.ScalarEvent):
            sizes[str(event.anchor)] = 1 + len(event.value) // 50
        elif isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[str(anchor)] = count - before + 1
        count += 1
        if count > MAX_VALUES or len(opened) > MAX_DEPTH:
            raise InputError(
                f"{source}, line {event.start_mark.line + 1}",
                f"the file is nested deeper than {MAX_DEPTH} levels, or holds over "
                f"{MAX_VALUES:,} values once its aliases are written out",
                "Use fewer aliases and levels.",
            )


def _untabbed(text: str) -> str:
    """Editors leave tabs and no-break spaces behind; only in indentation is a tab ambiguous."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").split("\n")
    for number, line in enumerate(lines):
        content = line.strip()
        indent = line[: len(line) - len(line.lstrip())]
        keep = "" if not content or (content.startswith("#") and "\t" in indent) else indent
        lines[number] = keep + content.replace("\t", " ")
    return "\n".join(lines)


def yaml_text(path: Path) -> str:
    """A YAML file's text, however it was saved."""
    data = read_bytes(path, limit=MAX_YAML_BYTES)
    encoding = find_encoding(data, str(path))
    text = data.decode(encoding, STRAY_BYTES)
    if not encoding.startswith("utf") or text != data.decode(encoding, "ignore"):
        warnings.warn(
            f"{path}: the file is not all UTF-8, so its accented and non-Latin letters are a guess "
            f"({encoding}). Save it as UTF-8.",
            stacklevel=2,
        )
    return _untabbed(text.lstrip("\ufeff"))


def parse_yaml(text: str, source: str) -> Any:
    """Plain data from YAML 1.2, in which 1e-9 is a number and `no` is a word."""
    return deepcopy(_parsed(text, source))


@lru_cache(maxsize=16)  # a job reads its model several times, and the parser is slow
def _parsed(text: str, source: str) -> Any:
    try:
        _check_size(text, source)
        reader = YAML(typ="safe", pure=True)
        reader.Constructor = _Constructor
        root = reader.compose(text)
        _check_keys(root, source)
        return None if root is None else reader.constructor.construct_document(root)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f"{source}, line {mark.line + 1}" if mark else source
        problem = str(error.problem or error.context)
        if isinstance(error, DuplicateKeyError):
            raise _repeated(problem.split('"')[1], place) from None  # such as 1 and 1.0
        remedy = (
            "Indent with spaces, not tabs."
            if "'\\t'" in problem
            else "Remove the lines of ``` that were copied with it."
            if "'`'" in problem
            else "Inside { } or [ ], put quotes around a name with a stratum, as in 'I[town]'."
            if "but got '['" in problem
            else "Check the indentation and brackets, and put quotes around text with : or #."
        )
        raise InputError(place, f"not valid YAML ({problem})", remedy) from None
    except (YAMLError, ValueError, TypeError, LookupError, AssertionError, OverflowError) as error:
        cause = f"not valid YAML ({(str(error) or repr(error)).splitlines()[0][:200]})"
        raise InputError(source, cause, "Correct that value, or put it in quotes.") from None


def read_yaml(path: Path) -> Any:
    """The content of a YAML file."""
    return parse_yaml(yaml_text(path), str(path))


def _sections(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in _sections(part)]


def _keys_at(schema: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    """The keys that the section at `location` takes."""
    named = False  # whether the next part is a user's own name, such as a study's
    for part in location:
        fields = {field.alias or name: field for name, field in schema.model_fields.items()}
        if not named and part in fields and (inner := _sections(fields[part].annotation)):
            schema, named = inner[0], "dict[" in str(fields[part].annotation)
        else:
            named = False
    return [field.alias or name for name, field in schema.model_fields.items()]


def validate(schema: type[_Schema], content: Any, source: str) -> _Schema:
    """`content` as a `schema`; `source` names it in messages."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling says more.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    location, kind, given = fault["loc"], fault["type"], fault["input"]
    shown = "nothing" if given is None else f"'{str(given)[:60]}'"
    if kind == "extra_forbidden":
        *parents, key = location
        location, cause = tuple(parents), f"unknown key '{key}'"
        remedy = suggest(str(key), _keys_at(schema, location), most=40)
        if given is None:
            remedy += " Inside { }, put quotes around a value that has a comma."
    elif kind == "invalid_key" or (location and location[-1] == "[key]"):
        location = location[: -1 if kind == "invalid_key" else -2]
        cause = f"{shown} stands where a name should"
        remedy = "Write numbers without commas (1000, 0.5), and start names with a letter."
    elif kind == "too_long":
        cause = f"there are more than {fault['ctx']['max_length']:,} entries"
        remedy = "Use fewer."
    elif kind == "missing":
        location, cause, remedy = location[:-1], f"`{location[-1]}` is missing", "Add it."
    elif kind == "value_error":
        cause, _, remedy = str(fault["ctx"]["error"]).partition(". ")
    elif kind == "literal_error":
        choices = fault["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        cause, remedy = f"{shown} is not one of {', '.join(choices)}", suggest(str(given), choices)
    elif kind in ("model_type", "dict_type"):
        cause, remedy = f"found {shown} in place of keys and values", "Write `key: value` lines."
    else:
        cause, remedy = f"{shown} does not fit", fault["msg"].replace("Input", "The value") + "."
    # Pydantic puts the name of a union's branch among the keys.
    dotted = ".".join(part for part in map(str, location) if part and "[" not in part)
    raise InputError(f"{source}: {dotted}" if dotted else source, cause, remedy or "Correct it.")
