"""Write, move and remove a product whole, and never at the cost of a file of the user's.

A file is calib's own only if a product lists it, with the hash that it still has.
"""

import itertools
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calib.files.atomic import copy, move, remove
from calib.files.hashes import file_hash
from calib.results.formats import checksum, plain, write_json
from calib.results.freshness import ProductStamp, listed_files, standing


def _keep(file: Path) -> None:
    """Copy a file of the user's to a name that calib never writes."""
    for number in itertools.count(1):
        kept = file.with_name(f"{file.stem}.edited{number if number > 1 else ''}{file.suffix}")
        if file_hash(kept) == file_hash(file):
            return
        if not kept.exists():
            copy(file, kept)
            message = f"{file} is not as calib wrote it, so it is kept as {kept.name}."
            return warnings.warn(message, stacklevel=2)


def keep_unlisted(files: Iterable[Path], products: Collection[Path]) -> None:
    """Keep a copy of each of `files` that belongs to none of these products."""
    listed = {file for path in products for file in (path, *listed_files(path))}
    for file in files:
        if file.is_file() and file not in listed:
            _keep(file)


def keep_edits(path: Path) -> None:
    """Keep a copy of each changed file of the product whose JSON is `path`."""
    if standing(path, None).fault == path:
        _keep(path)
    for file, known in listed_files(path).items():
        if file_hash(file) not in ("", known):
            _keep(file)


def remove_unchanged(files: Mapping[Path, str]) -> None:
    """Remove `listed_files`. One that was changed since is the user's, and stays."""
    for file, known in files.items():
        if file_hash(file) == known:
            remove(file)


def seal(path: Path, stamp: ProductStamp, content: Mapping[str, Any]) -> None:
    """Write the JSON file that makes a product of all that is in its folder, a `staging` one."""
    files = sorted(file for file in path.parent.rglob("*") if file.is_file())
    hashes = {file.relative_to(path.parent).as_posix(): file_hash(file) for file in files}
    own = plain(content)
    write_json(path, {**own, **asdict(stamp), "files": hashes, "checksum": checksum(own)})


def move_product(path: Path, folder: Path) -> None:
    """Move the product whose JSON is `path`, if there is one, in place of the one in `folder`."""
    if not path.is_file():
        return
    target = folder / path.name
    keep_edits(path)
    keep_edits(target)
    old, new = listed_files(target), listed_files(path)
    for file, known in new.items():
        place = folder / file.relative_to(path.parent)
        if file_hash(place) not in ("", known, old.pop(place, "")):
            _keep(place)
        if file_hash(file) == known:
            move(file, place)
        elif file_hash(place) != known:
            remove(place)
        remove(file)
    for file in old:
        remove(file)
    move(path, target)


def copy_product(path: Path, folder: Path) -> None:
    """Copy a product into a `staging` folder."""
    for file in (*listed_files(path), path):
        copy(file, folder / file.relative_to(path.parent))


def install(new: Path, path: Path, stamp: ProductStamp, content: Mapping[str, Any]) -> None:
    """Make the files in the `staging` folder `new` the product whose JSON is `path`."""
    seal(new / path.name, stamp, content)
    move_product(new / path.name, path.parent)
