"""Whole runs in new projects, by the wall clock. Run them on an otherwise idle machine."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from benchmarks.country import RELEASE, ROOT, STAGES, job_seconds, release
from benchmarks.measure import Row


class Cost(NamedTuple):
    """Of one command."""

    seconds: float
    megabytes: float  #: the most that any one of its processes held


def _cost(*command: str, cwd: Path, **variables: str) -> Cost:
    """Jobs are forked from a server, so the system's own account of children leaves them out."""
    environment = os.environ | variables
    begun, largest = time.monotonic(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", *command], cwd=cwd, env=environment, **quiet)
    while True:
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.5):
                raise RuntimeError(f"{' '.join(command)} failed in {cwd}")
            return Cost(time.monotonic() - begun, largest / 1e6)
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            largest = max(largest, *(each.memory_info().rss for each in family))


def _cold_run(source: Path, kept: Path) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        project, look = Path(folder) / "project", Path(folder) / "look"
        cost = partial(_cost, PYTHONPATH=str(source), CALIB_CACHE=folder)
        cost("calib", "init", str(project), cwd=Path(folder))
        shutil.copytree(project, look)
        whole = cost("snakemake", "--cores", "4", cwd=project)
        status, stages = pd.read_csv(project / "results/summary.csv").status, job_seconds(project)
        shutil.copytree(project, kept, dirs_exist_ok=True)
        return {
            "seconds": whole.seconds,
            "largest process, MB": whole.megabytes,
            "unconverged studies": (status == "not converged").sum(),
            "nothing to do": cost("snakemake", "--cores", "4", cwd=project).seconds,
            "fits": cost("snakemake", "--cores", "4", "fits", cwd=look).seconds,
            **{stage: stages[stage] for stage in STAGES},
        }


def default_run(out: Path) -> Iterator[Row]:
    """With an empty compile cache, beside the last release. A stage's time is that of all its
    jobs, and `fits` is timed once the cache is filled. Each project is kept in `out`."""
    with release() as before:
        for name, source in {"now": ROOT, RELEASE: before}.items():
            yield {"code": name, **_cold_run(source, out / "workflow" / name)}
