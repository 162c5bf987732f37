"""Results that an earlier release wrote must go on opening."""

import pytest

from calib.report.current import current_results
from calib.report.pictures import PICTURES
from calib.stages.catalogue import STAGES


def test_every_stage_is_still_current(stored):
    results = current_results(stored.study())
    stages = {"fit", "sample", "forecast", "evidence", "profiles", "bootstrap", "backtest"}
    assert set(results.stages) == stages
    for stage, record in results.stages.items():
        assert record["format"] == 1
        assert all((results.study.folder / file).is_file() for file in STAGES[stage].outputs)
    for name, summary in results["sample"]["parameters"].items():
        assert results.draws[name].mean() == pytest.approx(summary["mean"])


def test_every_figure_and_the_page_are_drawn_from_them(drawn):
    page = (drawn.results / "report.html").read_text(encoding="utf-8")
    for file in [*(f"memory/{picture.name}" for picture in PICTURES), "comparison"]:
        assert (drawn.results / f"{file}.pdf").read_bytes().startswith(b"%PDF")
        assert f"results/{file}.png" in page
    assert page.count('<img src="data:image/png;base64,') == len(PICTURES) + 1
    for record in current_results(drawn.study()).stages.values():
        assert all(text.partition("'")[0] in page for text in record["sentences"])
