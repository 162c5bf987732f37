"""Hashes of data, of files and of calib itself."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def digest(*parts: Any) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


def file_hash(path: Path) -> str:
    """A file's SHA-256, or "" if there is none."""
    if not path.is_file():
        return ""
    status = path.stat()
    return _file_hash(path.absolute(), (status.st_ino, status.st_ctime_ns, status.st_size))


@cache
def _file_hash(path: Path, version: tuple[int, int, int]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_hash() -> str:
    """Changes with any edit of calib. Only what is quick to redraw depends on it."""
    sources = [file for suffix in ("py", "html", "css") for file in _PACKAGE.rglob(f"*.{suffix}")]
    own = [file for file in sources if file.relative_to(_PACKAGE).parts[0] != "starter"]
    return digest(sorted(map(file_hash, own)))
