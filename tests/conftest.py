import json
import os
import shutil
from contextlib import chdir

import numpy as np
import pytest
from click.testing import CliRunner

import calib
from calib.cli import main
from validation.toy import FREE, SIR


class Folder:
    """A small project with one synthetic series, in the current folder."""

    def __init__(self, path):
        self.path = path
        (path / "config").mkdir()
        (path / "sir.yaml").write_text(json.dumps(SIR))
        curve = calib.simulate(path / "sir.yaml", range(24), order=0.8)["I"]
        self.counts = np.random.default_rng(1).poisson(curve)
        self.write_data(self.counts)
        self.configure(toy={})

    def write_data(self, counts, name="synthetic.csv"):
        rows = [f"2020-03-{day + 1:02},{count}" for day, count in enumerate(counts)]
        (self.path / name).write_text("\n".join(["day,cases", *rows]) + "\n")

    def configure(self, datasets=None, **studies):
        base = {"dataset": "days", "model": "sir.yaml", "observe": "I", "noise": "poisson"}
        base |= {"free": FREE, "starts": 3, "sampling": {"walkers": 24}}
        config = {
            "datasets": {"days": {"file": "synthetic.csv", "synthetic": True}} | (datasets or {}),
            "studies": {
                name: {key: value for key, value in (base | keys).items() if value is not None}
                for name, keys in studies.items()
            },
        }
        (self.path / "config/config.yaml").write_text(json.dumps(config))

    def calib(self, *words, status=0):
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def result(self, file):
        return json.loads((self.path / "results" / file).read_text())


def pytest_configure():
    """Idle BLAS threads spin, and would take the other worker's core. Workers inherit this."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path)


@pytest.fixture(scope="session")
def finished_once(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished")
    with chdir(path):
        folder = Folder(path)
        for stage in ("evidence", "forecast"):
            folder.calib("stage", stage, "toy")
    return path


@pytest.fixture
def finished(toy, finished_once):
    """The toy project with the default stages done, and no figures."""
    shutil.copytree(finished_once / "results", toy.path / "results")
    return toy
