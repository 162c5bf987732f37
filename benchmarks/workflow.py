"""The default run in a new project with an empty compile cache, by the wall clock."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row


def default_run(out: Path) -> Iterator[Row]:
    """Run it on an otherwise idle machine."""
    with tempfile.TemporaryDirectory() as folder:
        project, environment = Path(folder) / "project", os.environ | {"CALIB_CACHE": folder}

        def seconds(*command: str, cwd: Path = project) -> float:
            begun = time.monotonic()
            words = [sys.executable, "-m", *command]
            subprocess.run(words, cwd=cwd, env=environment, check=True, capture_output=True)
            return time.monotonic() - begun

        seconds("calib", "init", str(project), cwd=Path(folder))
        begun = time.time()
        whole = seconds("snakemake", "--cores", "4")
        fits = max(file.stat().st_mtime for file in project.glob("results/*/fit.json")) - begun
        unconverged = (pd.read_csv(project / "results/summary.csv").status == "not converged").sum()
        largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        figures = {
            "default run, s": (whole, 300),
            "all fits, s": (fits, 90),
            "largest job, MB": (largest / (1e6 if sys.platform == "darwin" else 1e3), 1000),
            "unconverged studies": (unconverged, 0),
            "nothing to do, s": (seconds("snakemake", "--cores", "4"), 5),
            "calib --help, s": (seconds("calib", "--help"), 0.5),
        }
    for name, (measured, target) in figures.items():
        yield {"figure": name, "measured": float(measured), "at_most": target}
