"""What a user waits for after adding one country, beside the last release in the same run."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row

ROOT = Path(__file__).parents[1]
RELEASE = "8bdb667"
#: Tidy tables of real series, which belong to their publishers and so are not in the repository.
SERIES = Path(os.environ.get("CALIB_SERIES", ROOT.parent / "shared" / "series"))
STAGES = ("fit", "sample", "evidence", "forecast", "analysis", "figures", "report")


def series_files(pattern: str) -> list[Path]:
    """Tables of a time and a count. Without any, one that comes with calib stands in."""
    return sorted(SERIES.glob(pattern)) or [ROOT / "data/usa_acute.csv"]


@contextmanager
def release() -> Iterator[Path]:
    """A copy of the last release's source."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=BytesIO(archive.stdout)) as tar,
    ):
        tar.extractall(folder, filter="data")
        # Snakemake imports every installed plugin, and calib's needs this file.
        shutil.copy(ROOT / "calib/workflow/logger.py", Path(folder, "calib/workflow"))
        yield Path(folder)


def _seconds(source: Path, project: Path, *words: str) -> float:
    command, begun = [sys.executable, "-P", "-m", "calib", *words], time.monotonic()
    environment = os.environ | {"PYTHONPATH": str(source)}
    subprocess.run(command, cwd=project, env=environment, capture_output=True, check=True)
    return time.monotonic() - begun


def job_seconds(project: Path) -> Counter[str]:
    """Each rule's seconds, by Snakemake's records."""
    files = (file for file in (project / ".snakemake/metadata").rglob("*") if file.is_file())
    records = [json.loads(file.read_text()) for file in files]
    # A job has a record for each of its outputs.
    jobs = {
        (each["rule"], each["job_hash"]): each["endtime"] - each["starttime"] for each in records
    }
    return sum((Counter({rule: seconds}) for (rule, _), seconds in jobs.items()), Counter())


def _added_and_run(source: Path, *files: str | Path) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        _seconds(source, project, "init", "--empty", ".")
        add = _seconds(source, project, "add", *map(str, files), "--name", "country")
        run = _seconds(source, project, "run", "--cores", "2")
        stages, summary = job_seconds(project), pd.read_csv(project / "results/summary.csv")
    found = summary.iloc[0][["status", "misfit", "order_verdict"]].to_dict()
    return {"whole": add + run, "add": add, **{stage: stages[stage] for stage in STAGES}, **found}


def one_country(out: Path) -> Iterator[Row]:
    """`calib add` and `calib run` of each series in a new project, in seconds by the wall clock."""
    with release() as before:
        sources = {RELEASE: before, "now": ROOT}
        for source in sources.values():
            _added_and_run(source, ROOT / "data/china_reported_rate.csv")  # fills the caches
        for file in series_files("*.csv"):
            for name, source in sources.items():
                yield {"series": file.stem, "code": name, **_added_and_run(source, file)}


def from_surveys(out: Path) -> Iterator[Row]:
    """The same for China's surveys and vaccine coverage, which come with calib."""
    _added_and_run(ROOT, ROOT / "data/china_reported_rate.csv")  # fills the caches
    surveys, inputs = ROOT / "data/china_surveys.csv", ROOT / "data/china_inputs.csv"
    yield _added_and_run(ROOT, "--survey", surveys, "--inputs", inputs, "--where=marker=HBsAg")
