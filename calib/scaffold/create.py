"""Make a project folder from the files that come with calib."""

import os
from pathlib import Path

from calib.errors import InputError
from calib.scaffold.saving import creating
from calib.template import TEMPLATE

_CONFIG = Path("config/config.yaml")
_EMPTY = """\
# config/README.md explains every key. `calib add FILE --name NAME` adds a dataset and a study.
seed: 1

datasets:

studies:
"""
_IGNORED = "results/\n.snakemake/\n"


def _starter(empty: bool) -> dict[Path, bytes]:
    """By their place in a project. Bytes, as a copy would keep a read-only installation's modes."""
    parts = ["Snakefile", "profiles", *(["config/README.md"] if empty else ["config", "data"])]
    found = [file for part in parts for file in [TEMPLATE / part, *(TEMPLATE / part).rglob("*")]]
    files = {
        file.relative_to(TEMPLATE): file.read_bytes()
        for file in sorted(found)
        if file.is_file() and "__pycache__" not in file.relative_to(TEMPLATE).parts
    }
    return files | {_CONFIG: _EMPTY.encode()} if empty else files


def create_project(folder: Path, empty: bool = False) -> None:
    """Write a project into `folder`, which may hold other files. `empty` leaves out the studies."""
    files = {folder / name: content for name, content in _starter(empty).items()}
    # Snakemake would silently prefer the new Snakefile to the one in workflow/.
    for path in [*files, folder / "workflow" / "Snakefile"]:
        if os.path.lexists(path):
            remedy = "Name a new or empty folder; nothing was changed."
            raise InputError(str(path), "this file exists already", remedy)
    if not os.path.lexists(folder / ".gitignore"):
        files[folder / ".gitignore"] = _IGNORED.encode()
    with creating(files):
        pass
