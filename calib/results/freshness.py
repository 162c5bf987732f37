"""The one rule for whether something under results/ is current.

Every product has a JSON file, written last, whose stamp says what it was made from and lists its
other files with their hashes. File times never count, so a copied project keeps its results.
That list is also all that calib ever removes.
"""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.files.atomic import remove
from calib.files.hashes import digest, file_hash
from calib.results.formats import NewerFormatError, plain, read_json, write_json

_STAMP_KEYS = ("format", "fingerprint", "revision", "made_from", "files", "checksum")


class State(Enum):
    """How a stored product stands."""

    CURRENT = auto()
    EARLIER = auto()  #: of the same study, by an earlier revision: shown until it is remade
    STALE = auto()  #: of other settings, data or earlier results: it is never shown
    DAMAGED = auto()
    MISSING = auto()

    @property
    def readable(self) -> bool:
        """Whether it may be shown."""
        return self in (State.CURRENT, State.EARLIER)


class Stamp(NamedTuple):
    """What a product is made from."""

    fingerprint: str  #: a hash of the settings and the input files
    revision: int = 0  #: of the code's numbers
    made_from: str = ""  #: the checksum of the result before it


class Standing(NamedTuple):
    """A product's state, and what goes with it."""

    state: State
    checksum: str = ""  #: of its content, if it is readable
    fault: Path | None = None  #: the file that is damaged
    made_from: str | None = None  #: as in its stamp; the first release did not say

    def follows(self, source: "Standing") -> bool:
        """Whether it was made from the very result that `source` is."""
        if self.made_from is None:
            return source.made_from is None
        return self.made_from == source.checksum


def _numbers(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _numbers(value) for key, value in content.items() if key != "sentence"}
    if isinstance(content, list) and content and isinstance(content[0], dict):
        return [_numbers(item) for item in content]
    return content


def _checksum(content: Mapping[str, Any]) -> str:
    """Words and versions do not count, so that only other numbers outdate later results."""
    ignored = (*_STAMP_KEYS, "sentences", "warnings", "versions")
    return digest(_numbers({key: value for key, value in content.items() if key not in ignored}))


def listed_files(path: Path) -> dict[Path, str]:
    """The files that calib wrote with the JSON file `path`, and the hashes that they had."""
    try:
        content = read_json(path)
    except InputError:
        return {}
    hashes = content.get("files")
    if not isinstance(hashes, dict):
        # The first release kept no list. This is the one file that it wrote only at times.
        table = path.with_name("scenarios.csv")
        return {table: file_hash(table)} if content.get("scenarios") else {}
    files = {path.parent / name: known for name, known in hashes.items()}
    inside = path.parent.resolve()
    return {file: known for file, known in files.items() if inside in file.resolve().parents}


def remove_unchanged(files: Mapping[Path, str]) -> None:
    """Remove listed files. One that was changed since is the user's, and stays."""
    for file, known in files.items():
        if known and file_hash(file) == known:
            remove(file)


def discard(path: Path) -> None:
    """Remove the product whose JSON is `path`, if there is one."""
    remove_unchanged(listed_files(path))
    remove(path)


def write_stamped(
    path: Path, stamp: Stamp, content: Mapping[str, Any], files: Iterable[Path] = ()
) -> None:
    """Write a product's JSON file, and remove the files that it no longer has.

    Its other `files`, in or below the same folder, are written already.
    """
    content, kept = plain(content), list(files)
    remove_unchanged({f: known for f, known in listed_files(path).items() if f not in kept})
    hashes = {file.relative_to(path.parent).as_posix(): file_hash(file) for file in kept}
    write_json(
        path, {**stamp._asdict(), **content, "files": hashes, "checksum": _checksum(content)}
    )


def standing(path: Path, expected: Stamp | None) -> Standing:
    """How the product whose JSON is `path` stands. With nothing expected, it is only checked for
    damage. A result of a later release's format is an error."""
    if not path.is_file():
        return Standing(State.MISSING)
    try:
        content = read_json(path)
    except NewerFormatError:
        raise
    except InputError:
        return Standing(State.DAMAGED, fault=path)
    if expected and content.get("fingerprint") != expected.fingerprint:
        return Standing(State.STALE)
    # The first release wrote no checksum, revision or list of files.
    checksum = _checksum(content)
    if content.get("checksum", checksum) != checksum:
        return Standing(State.DAMAGED, fault=path)
    for name, known in content.get("files", {}).items():
        if file_hash(path.parent / name) != known:
            return Standing(State.DAMAGED, fault=path.parent / name)
    earlier = expected and content.get("revision", 0) != expected.revision
    state = State.EARLIER if earlier else State.CURRENT
    return Standing(state, checksum, made_from=content.get("made_from"))


def is_current(path: Path, expected: Stamp) -> bool:
    """Whether a run would keep it."""
    return standing(path, expected).state == State.CURRENT
