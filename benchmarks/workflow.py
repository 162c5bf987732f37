"""Whole runs in new projects, by the wall clock. Run them on an otherwise idle machine."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from benchmarks.country import RELEASE, ROOT, STAGES, job_seconds, release
from benchmarks.measure import Row

COUNTRIES, YEARS = (10, 100), 30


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


def _cold_run(source: Path) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder) / "project"
        cost = partial(_cost, PYTHONPATH=str(source), CALIB_CACHE=folder)
        cost("calib", "init", str(project), cwd=Path(folder))
        whole = cost("snakemake", "--cores", "4", cwd=project)
        status, stages = pd.read_csv(project / "results/summary.csv").status, job_seconds(project)
        return {
            "seconds": whole.seconds,
            "largest process, MB": whole.megabytes,
            "unconverged studies": (status == "not converged").sum(),
            "nothing to do": cost("snakemake", "--cores", "4", cwd=project).seconds,
            **{stage: stages[stage] for stage in STAGES},
        }


def default_run(out: Path) -> Iterator[Row]:
    """With an empty compile cache, beside the last release. A stage's time is that of all its
    jobs."""
    with release() as before:
        for name, source in {RELEASE: before, "now": ROOT}.items():
            yield {"code": name, **_cold_run(source)}


def _synthetic_countries(count: int) -> pd.DataFrame:
    """Yearly counts whose growth rate wanders, with 8% noise."""
    tables = []
    for number in range(count):
        random = np.random.default_rng([5, number])
        growth = np.cumsum(random.normal(0, 0.04, YEARS))
        mean = 10 ** random.uniform(3, 5) * np.exp(np.cumsum(growth) / 2)
        cases = np.ceil(mean * random.lognormal(0, 0.08, YEARS))
        tables.append(
            pd.DataFrame({"country": f"c{number}", "year": 1990 + np.arange(YEARS), "cases": cases})
        )
    return pd.concat(tables)


def fan_out(out: Path, counts: tuple[int, ...] = COUNTRIES) -> Iterator[Row]:
    """One study of `calib add`, run for each of many synthetic countries."""
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            project = Path(folder)
            _synthetic_countries(count).to_csv(project / "synthetic.csv", index=False)
            _cost("calib", "init", "--empty", ".", cwd=project)
            _cost(
                "calib",
                "add",
                "synthetic.csv",
                "--name",
                "all",
                "--where",
                "country=c0",
                cwd=project,
            )
            config = project / "config/config.yaml"
            lines = [line for line in config.read_text().splitlines() if "where:" not in line]
            config.write_text("\n".join([*lines, "    for_each: {column: country}", ""]))
            # Snakemake with its plan, and the server that imports the libraries for every job.
            starting = _cost("snakemake", "--dry-run", cwd=project).seconds
            starting += _cost("calib.workflow.preload", cwd=project).seconds
            run = _cost("snakemake", "--cores", "2", cwd=project)
            done = (pd.read_csv(project / "results/summary.csv").status == "done").sum()
        yield {
            "countries": count,
            "done": done,
            "seconds_a_study": run.seconds / count,
            "largest_process_mb": run.megabytes,
            "share_starting_python": starting / run.seconds,
        }
