import csv
import json
import re
from pathlib import Path

from calib.report.pictures import PICTURES

MANUAL = Path(__file__).parents[2] / "docs" / "results.md"


def test_the_manual_names_every_file_figure_key_and_column(drawn):
    quoted = set(re.findall(r"`(?:results/)?([^`\n]+)`", MANUAL.read_text(encoding="utf-8")))
    names = {picture.name for picture in PICTURES}
    for path in [*drawn.results.glob("*.*"), *drawn.results.glob("memory/*")]:
        if path.suffix == ".json":
            names |= {path.name, *json.loads(path.read_text(encoding="utf-8"))}
        elif path.suffix == ".csv":
            header = next(csv.reader(path.read_text(encoding="utf-8").splitlines()))
            names |= {path.name, *(re.sub("^(curve|new)_", "", name) for name in header)}
    assert not names - quoted
