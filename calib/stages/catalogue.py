"""The stages of a study: what each depends on and writes. The Snakefile imports this."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from calib.config.studies import Study
from calib.models.load import model_path
from calib.results.formats import read_json

PACKAGE = Path(__file__).parent.parent
#: The code behind every number.
COMPUTING = ("datasets", "solvers", "models", "inference", "stages", "results", "config")


@dataclass(frozen=True)
class Stage:
    """calib/stages/<name>.py has its `run`. Its first output is JSON and is written last."""

    outputs: tuple[str, ...]
    after: str | None = None
    keys: tuple[str, ...] = ()  #: the study's settings that it is the first to use


_PROBLEM: tuple[str, ...] = (
    "observe",
    "series",
    "operator",
    "orders",
    "initial",
    "raise_to_order",
    "origin",
)
_PROBLEM += ("normalisation", "inputs")
_FITTING = (
    "nonnegative",
    "residuals",
    "noise",
    "correlation",
    "fixed",
    "free",
    "starts",
    "changes",
    "leave_out",
)
STAGES = {
    "fit": Stage(("fit.json", "errors.csv"), None, _PROBLEM + _FITTING),
    "sample": Stage(("posterior.json", "posterior.nc"), "fit", ("sampling",)),
    "forecast": Stage(
        ("forecast.json", "forecast.csv"), "sample", ("forecast", "scenarios", "target")
    ),
    "evidence": Stage(("evidence.json", "determined.csv"), "sample"),
    "profiles": Stage(("profiles.json", "profiles.csv"), "evidence"),
    "bootstrap": Stage(("bootstrap.json", "bootstrap.csv"), "evidence", ("bootstrap",)),
    "backtest": Stage(
        ("backtest.json", "backtest.csv"), None, (*_PROBLEM, *_FITTING, "sampling", "backtest")
    ),
}


def digest(*parts: Any) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


@cache
def _file_hash(path: Path, version: tuple[int, int]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_hash(path: Path) -> str:
    """A file's SHA-256, or "" if there is none."""
    if not path.is_file():
        return ""
    status = path.stat()
    return _file_hash(path, (status.st_mtime_ns, status.st_size))


@cache
def code_hash(*parts: str) -> str:
    """A hash of the package's files and folders named, built-in models aside."""
    files = [file for part in parts for file in [PACKAGE / part, *(PACKAGE / part).rglob("*")]]
    skipped = {"__pycache__", "builtin"}
    kept = [file for file in files if not skipped & set(file.relative_to(PACKAGE).parts)]
    return digest([file_hash(file) for file in sorted(kept)])


def input_files(study: Study) -> dict[str, Path]:
    """The model file and the data files, by the names that the config gives them."""
    files = {study.settings.model: model_path(study.settings.model, study.project)}
    return files | {each.file: study.project / each.file for each in study.datasets.values()}


def fingerprint(study: Study, name: str) -> str:
    """A hash of every setting and file that a stage's numbers depend on.

    Defaults are left out, so that a later release's new keys do not make stored results stale.
    """
    stage = STAGES[name]
    settings = study.settings.model_dump(include=set(stage.keys), exclude_defaults=True)
    if stage.after:
        return digest(fingerprint(study, stage.after), settings)
    words = {"about", "unit", "caveat"}
    datasets = [d.model_dump(exclude=words, exclude_defaults=True) for d in study.datasets.values()]
    return digest(settings, datasets, study.seed, [*map(file_hash, input_files(study).values())])


def _if_current(study: Study, name: str, file: str) -> dict[str, Any] | None:
    if not (study.folder / file).is_file():
        return None
    content = read_json(study.folder / file)
    return content if content.get("fingerprint") == fingerprint(study, name) else None


def result_of(study: Study, name: str) -> dict[str, Any] | None:
    """A stage's JSON, if it was made from the study as it now stands."""
    return _if_current(study, name, STAGES[name].outputs[0])


def failure_file(name: str) -> str:
    """Where a stage leaves the reason why it failed."""
    return f"failed_{name}.json"


def failures_of(study: Study) -> dict[str, str]:
    """Stage -> why it failed on the study as it now stands."""
    records = {name: _if_current(study, name, failure_file(name)) for name in STAGES}
    return {name: record["error"] for name, record in records.items() if record}
