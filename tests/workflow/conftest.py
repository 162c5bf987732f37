import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest

from calib.template import TEMPLATE
from tests.conftest import Folder

STUDY = {
    "operator": "integer",
    "free": {"beta": [0.1, 1], "gamma": [0.05, 0.5]},
    "scenarios": {"half": {"from": "2020-03-25", "change": {"beta": {"times": 0.5}}}},
    "sensitivity": {"samples": 50},
}
#: A user's own names and rule, below what the releases so far wrote.
OWN = """
PROJECT = STUDIES = PLAN = JOBS = inputs = outputs = "hepatitis"

rule copy:
    input: "results/{study}/parameters.csv", "results/{study}/fit.pdf", "results/{study}/rt.csv"
    output: "paper/{study}.csv"
    log: "paper/{study}.log"
    run: Path(output[0]).write_text(Path(input[0]).read_text() + f"seed {config['seed']}")
"""


class Workflow(Folder):
    """The toy project with calib's rules."""

    command = (sys.executable, "-m", "snakemake", "--cores", "2")

    def __init__(self, path):
        super().__init__(path)
        self.write_data([""] * 24, "empty.csv")
        self.change()
        (path / "Snakefile").write_text((TEMPLATE / "Snakefile").read_text() + OWN)
        shutil.copytree(TEMPLATE / "profiles", path / "profiles")

    def change(self, datasets=None, more=None, **keys):
        empty = {"empty": {"file": "empty.csv"}}
        studies = {"toy": STUDY | keys, "waits": {"dataset": "empty"}} | (more or {})
        self.configure(empty | (datasets or {}), **studies)
        config = self.path / "config/config.yaml"
        config.write_text('{"seed": 1, ' + config.read_text()[1:])

    def run(self, *words, succeeds=True, **options):
        options |= {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run([*self.command, *words], **options)
        assert (done.returncode == 0) == succeeds and "Traceback" not in done.stdout, done.stdout
        return done.stdout

    def planned(self, *words):
        return set(re.findall(r"log: results/logs/([\w/]+)\.log", self.run("--dry-run", *words)))

    def files(self):
        found = (path for path in Path("results").rglob("*") if path.is_file())
        return {path.as_posix(): path.stat().st_mtime_ns for path in found}


@pytest.fixture
def new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Workflow(tmp_path)


@pytest.fixture(scope="session")
def ran_once(tmp_path_factory):
    path = tmp_path_factory.mktemp("ran")
    with chdir(path):
        return path, Workflow(path).run("sensitivities", "paper/toy.csv")


@pytest.fixture
def ran(new, ran_once):
    """After a whole run with one costly stage, copied with its file times."""
    shutil.copytree(ran_once[0], new.path, dirs_exist_ok=True)
    return new
