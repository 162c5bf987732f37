from pathlib import Path

import pytest
from click.testing import CliRunner

from calib.cli import main
from calib.config.studies import load_project
from calib.template import TEMPLATE


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    return CliRunner().invoke(main, ["init", *arguments], catch_exceptions=False)


def test_a_project_has_the_shipped_studies_and_their_files_but_no_rules():
    assert "cd 'new/my study'" in init("new/my study").stdout
    project = load_project("new/my study")
    assert project.config == load_project(TEMPLATE).config
    assert all((project.folder / each.file).is_file() for each in project.config.datasets.values())
    assert (project.folder / "profiles/default/config.yaml").is_file()
    assert not list(project.folder.rglob("*.smk"))


def test_an_empty_project_has_no_studies_papers_or_data():
    init("--empty", ".")
    assert not load_project().studies
    assert Path("Snakefile").is_file()
    assert not Path("data").exists() and not Path("config/papers").exists()


def test_other_files_in_the_folder_are_kept():
    Path(".gitignore").write_text("mine")
    assert init(".").exit_code == 0
    assert Path(".gitignore").read_text() == "mine"


@pytest.mark.parametrize(
    "obstacle", ["a/Snakefile", "a/workflow/Snakefile", "a/data/usa_acute.csv", "a/data", "a"]
)
def test_nothing_is_written_if_anything_is_in_the_way(obstacle):
    Path(obstacle).parent.mkdir(parents=True, exist_ok=True)
    Path(obstacle).write_text("mine")
    before = sorted(Path().rglob("*"))
    result = init("a")
    assert result.exit_code == 2
    assert result.stderr.startswith(f"error: {obstacle}")
    assert (sorted(Path().rglob("*")), Path(obstacle).read_text()) == (before, "mine")
