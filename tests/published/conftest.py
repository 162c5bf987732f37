import shutil
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty project as the current folder, and a function that writes files into it."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CHECKOUT / "data", "data")

    def write(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")

    write("config/config.yaml", "seed: 1")
    return write
