import subprocess
import sys

import numpy as np
import pytest
from matplotlib.text import Text

from calib.errors import InputError
from calib.report.current import SYNTHETIC, UNCONVERGED, current_results
from calib.report.figures.backtest import backtest_figure
from calib.report.figures.corner import corner_figure
from calib.report.figures.errors import autocorrelation
from calib.report.figures.posterior import trace_figure
from calib.report.figures.series import fit_figure
from calib.report.pictures import PICTURES
from calib.report.study import draw_study
from calib.report.style import plain, symbol

FROM_THE_POSTERIOR = {"fit", "corner", "trace", "priors", "scenarios"}


def words(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


@pytest.mark.parametrize("picture", PICTURES, ids=lambda picture: picture.name)
def test_every_figure_carries_the_marks_that_concern_it(stored, picture):
    stored.edit_result("posterior.json", converged=False)
    text = words(picture.draw(current_results(stored.study())))
    assert SYNTHETIC in text
    assert "Poisson counts around" in text
    assert (UNCONVERGED in text) == (picture.name in FROM_THE_POSTERIOR)
    assert ("no uncertainty: I(0)" in text) == (picture.name in FROM_THE_POSTERIOR)


def test_a_runaway_interval_does_not_flatten_the_backtests(stored):
    forecasts = current_results(stored.study())["backtest"]["forecasts"]
    stored.edit_result("backtest.json", forecasts=[row | {"q975": 1e9} for row in forecasts])
    figure = backtest_figure(current_results(stored.study()))
    assert figure.axes[0].get_ylim()[1] < 3 * max(row["observed"] for row in forecasts)
    assert "cut off at the top" in words(figure)


def test_the_fit_has_a_calendar_units_and_hollow_points(stored):
    axes = fit_figure(current_results(stored.study())).axes[0]
    lines = {line.get_label(): line for line in axes.lines}
    assert lines["data, not fitted"].get_xdata() == pytest.approx([2020 + 4 / 12])
    assert lines["data, not fitted"].get_markerfacecolor() == "white"
    assert len(lines["data"].get_xdata()) == 17
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert ticks["2021-01"] == pytest.approx(2021)
    assert axes.get_ylabel() == "people"


def test_dollars_start_no_formula(stored):
    stored.edit_config("unit: people", r"unit: $\nonsense_{ $ больные")
    figure = fit_figure(current_results(stored.study()))
    figure.draw_without_rendering()
    assert figure.axes[0].get_ylabel() == plain(r"$\nonsense_{ $ больные")


def test_a_trace_follows_single_walkers(stored):
    results = current_results(stored.study())
    kept = results["sample"]["kept"]
    line = trace_figure(results).axes[0].lines[1]
    assert 10 ** line.get_ydata() == pytest.approx(results.draws["beta"].ravel()[kept : 2 * kept])
    assert line.get_xdata()[-1] == results["sample"]["steps"]


def test_the_corner_plot_leaves_out_a_constant(stored):
    results = current_results(stored.study())
    results.draws["order"][:] = 1
    figure = corner_figure(results)
    assert "Not shown: order." in words(figure)
    assert {text.get_text() for text in figure.axes[0].texts} == {symbol("beta"), symbol("t_fall")}


def test_autocorrelation_makes_no_pair_across_a_gap():
    positions = np.array([*range(10), *range(21, 31)], dtype=float)
    values, pairs = autocorrelation(positions, (-1) ** positions)
    assert values[:2] == pytest.approx([-1, 1])
    assert list(pairs[:2]) == [18, 16]


def test_figures_that_no_longer_apply_are_removed(drawn):
    folder = drawn.results / "memory"
    (folder / "sweep_old.png").touch()
    drawn.edit_config("sampling: {walkers: 16}", "sampling: {walkers: 18}")
    draw_study(drawn.study())
    assert not [*folder.glob("*.png"), *folder.glob("*.pdf")]
    assert ",fitted," in (folder / "parameters.csv").read_text(encoding="utf-8")
    drawn.edit_config("starts: 4", "starts: 5")
    with pytest.raises(InputError, match="no current fit"):
        draw_study(drawn.study())
    assert not list(folder.glob("parameters.*"))


def test_drawing_imports_nothing_slow(stored):
    script = (
        "import sys; from calib.config.studies import load_project; "
        "from calib.report import study; "
        "study.draw_study(load_project().study('ordinary')); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=stored.path, capture_output=True, text=True, check=True
    )
    assert not {"numba", "arviz", "pandas", "calib.inference"} & set(done.stdout.split())
    drawn = {path.stem for path in (stored.results / "ordinary").glob("*.png")}
    assert drawn == {"fit", "corner", "trace", "errors", "priors"}
