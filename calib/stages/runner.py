"""Run one stage of one study, and keep the record of how it went."""

import sys
from importlib import import_module
from importlib.metadata import version
from typing import Any

from threadpoolctl import threadpool_limits

from calib import __version__
from calib.config.studies import Study
from calib.errors import CalibError
from calib.results.formats import write_json
from calib.stages.catalogue import (
    STAGES,
    failure_file,
    file_hash,
    fingerprint,
    input_files,
    result_of,
)

_LIBRARIES = ("numpy", "scipy", "numba", "lmfit", "emcee")


def say(study: Study, message: str) -> None:
    """Tell the user. Jobs share a terminal, so every line names its study."""
    print(f"{study.name}: {message}", file=sys.stderr, flush=True)


def run_stage(study: Study, name: str, threads: int = 1) -> dict[str, Any]:
    """Run a stage, after any earlier ones whose results are missing or stale."""
    stage = STAGES[name]
    if stage.after and result_of(study, stage.after) is None:
        run_stage(study, stage.after, threads)
    record = {"study": study.name, "fingerprint": fingerprint(study, name)}
    failure = study.folder / failure_file(name)
    try:
        module = import_module(f"calib.stages.{name}")
        # More BLAS threads would only fight over the cores, and would change the rounding.
        with threadpool_limits(1):
            content = module.run(study, threads)
    except Exception as error:
        reason = str(error) if isinstance(error, CalibError) else f"an unexpected {error!r}"
        write_json(failure, record | {"error": reason})
        raise
    provenance = {
        "synthetic": any(dataset.synthetic for dataset in study.datasets.values()),
        "seed": study.seed,
        "inputs": {name: file_hash(path) for name, path in input_files(study).items()},
        "versions": {"calib": __version__} | {name: version(name) for name in _LIBRARIES},
    }
    write_json(study.folder / stage.outputs[0], record | content | provenance)
    failure.unlink(missing_ok=True)
    for line in [
        *content.get("sentences", []),
        *(f"warning: {w}" for w in content.get("warnings", [])),
    ]:
        say(study, line)
    return content
