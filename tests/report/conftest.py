import json
import shutil
from pathlib import Path

import pytest

from calib.config.studies import load_project
from calib.report.page import write_report
from calib.report.study import draw_study
from calib.stages.summary import summarise_project

STORED = Path(__file__).parent / "format1"


class Folder:
    """A copy of a project folder, to be changed."""

    def __init__(self, source, path):
        self.path = shutil.copytree(source, path / "project")
        self.results = self.path / "results"

    def study(self, name="memory"):
        return load_project(self.path).study(name)

    def edit_config(self, old, new):
        path = self.path / "config" / "config.yaml"
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    def edit_result(self, file, **changes):
        path = self.results / "memory" / file
        content = json.loads(path.read_text(encoding="utf-8"))
        path.write_text(json.dumps(content | changes), encoding="utf-8")

    def delete(self, *patterns):
        for pattern in patterns:
            for path in self.results.glob(pattern):
                path.unlink()

    def page(self, summarise=True):
        project = load_project(self.path)
        if summarise:
            summarise_project(project)
        return write_report(project).read_text(encoding="utf-8")


@pytest.fixture
def stored(tmp_path):
    """The stored results, with no figures."""
    return Folder(STORED, tmp_path)


@pytest.fixture(scope="session")
def drawn_once(tmp_path_factory):
    folder = Folder(STORED, tmp_path_factory.mktemp("drawn"))
    draw_study(folder.study())
    folder.page(summarise=False)
    return folder.path


@pytest.fixture
def drawn(drawn_once, tmp_path):
    """The stored results, with the page and every figure of the study `memory`."""
    return Folder(drawn_once, tmp_path)
