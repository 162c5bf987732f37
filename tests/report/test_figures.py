import errno
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.text import Text

from calib.errors import InputError
from calib.figures.backtest import backtest_figure
from calib.figures.corner import corner_figure
from calib.figures.errors import autocorrelation
from calib.figures.posterior import trace_figure
from calib.figures.projection import scenario_figure
from calib.figures.scales import value_axis
from calib.figures.selection import has_more, in_full, leading, varying
from calib.figures.series import fit_figure
from calib.figures.style import letters, panels, plain, write_figure
from calib.findings.parameters import parameter_rows
from calib.findings.status import MISFIT, SYNTHETIC, UNCONVERGED
from calib.report.pictures import PICTURES
from calib.report.study import draw_study

FROM_THE_DRAWS = {"fit", "corner", "trace", "priors", "scenarios", "states"}
MISS = {"misfit": 9.0, "excess": 1.0, "within_95": 0.1, "cause": "the rates are constant"}


def words(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


def test_marks_are_on_the_picture_and_caveats_in_its_caption(stored):
    stored.edit_result("posterior.json", converged=False)
    view = stored.view()
    for picture in (picture for picture in PICTURES if picture.applies(view)):
        text, caption = words(picture.draw(view)), picture.caption(view)
        assert SYNTHETIC in text and "Synthetic data" in caption
        assert "Poisson counts around" in caption and "Poisson counts around" not in text
        assert (UNCONVERGED in text) == (picture.name in FROM_THE_DRAWS)
        assert ("no uncertainty: I(0)" in caption) == (picture.name in FROM_THE_DRAWS)


def test_a_model_that_does_not_fit_is_drawn_with_no_forecast(stored):
    stored.edit_result("posterior.json", adequacy=[MISS])
    view = stored.view()
    text = words(PICTURES[0].draw(view))
    assert MISFIT in text and "forecast" not in text
    assert not {"scenarios", "order"} & {
        picture.name for picture in PICTURES if picture.applies(view)
    }


def test_pdfs_are_a_column_or_a_page_wide_and_have_no_type_3_font(drawn):
    widths = {}
    for path in drawn.results.glob("**/*.pdf"):
        content = path.read_bytes()
        assert b"/Type3" not in content and b"/FontFile2" in content
        assert path.with_suffix(".caption.txt").read_text(encoding="utf-8").strip()
        widths[path.stem] = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) / 72
    assert {round(width, 1) for width in widths.values()} == {3.5, 7.2} and widths["fit"] == 3.5


def test_a_runaway_interval_does_not_flatten_the_backtests(stored):
    forecasts = [each.model_dump() for each in stored.view().stored.backtest.forecasts]
    stored.edit_result("backtest.json", forecasts=[row | {"q975": 1e9} for row in forecasts])
    figure = backtest_figure(stored.view())
    assert figure.axes[0].get_ylim()[1] < 3 * max(row["observed"] for row in forecasts)
    assert "cut off" in words(figure)


def test_the_fit_has_a_calendar_units_and_hollow_points(stored):
    (axes,) = fit_figure(stored.view()).axes
    lines = {line.get_label(): line for line in axes.lines}
    assert set(lines) == {"data", "not fitted", "posterior median", "least squares", "forecast"}
    assert lines["not fitted"].get_xdata() == pytest.approx([date2num(np.datetime64("2020-05-01"))])
    assert lines["not fitted"].get_markerfacecolor() == "white"
    fitted = np.isin(lines["least squares"].get_xdata(), lines["data"].get_xdata())
    assert lines["least squares"].get_ydata()[fitted] == pytest.approx(
        stored.view().fit.fitted[0], rel=1e-3
    )
    assert len(lines["data"].get_xdata()) == 17
    assert axes.get_ylabel() == "people"


def test_a_negative_value_that_was_left_out_is_named_in_the_caption_and_not_the_legend(stored):
    view = stored.view()
    (table,) = view.stored.forecast.series
    table.observed[~table.used & np.isfinite(table.observed)] = -148
    (axes,) = fit_figure(view).axes
    assert {line.get_label() for line in axes.lines} == {
        "data",
        "posterior median",
        "least squares",
        "forecast",
    }
    assert "Negative values" in PICTURES[0].caption(view)
    assert "Hollow" not in PICTURES[0].caption(view)


def test_a_negative_value_that_was_left_out_does_not_stretch_the_scenarios_axis(stored):
    view = stored.view()
    (table,) = view.stored.forecast.series
    table.observed[table.last_fitted - 1], table.used[table.last_fitted - 1] = -148, False
    assert scenario_figure(view).axes[0].get_ylim()[0] == 0


@pytest.mark.parametrize(
    ("values", "scale"),
    [([5, 90], "linear"), ([50, 9e4], "log"), ([0, 1, 900], "symlog"), ([-5, 1, 900], "linear")],
)
def test_data_that_span_orders_of_magnitude_get_a_log_axis(values, scale):
    axes = Figure().subplots()
    value_axis(axes, np.array(values, dtype=float), min(values), max(values))
    low, high = axes.get_ylim()
    assert axes.get_yscale() == scale and low <= min(values) < max(values) < high


def test_dollars_start_no_formula(stored):
    stored.edit_config("unit: people", r"unit: $\nonsense_{ $ больные")
    figure = fit_figure(stored.view())
    figure.draw_without_rendering()
    assert figure.axes[0].get_ylabel() == plain(r"$\nonsense_{ $ больные")


def test_a_trace_follows_single_walkers(stored):
    view = stored.view()
    posterior = view.stored.posterior
    line = trace_figure(view).axes[0].lines[1]
    assert line.get_ydata() == pytest.approx(
        posterior.draws["beta"].ravel()[posterior.kept : 2 * posterior.kept]
    )
    assert line.get_xdata()[-1] == posterior.steps


def test_the_corner_plot_leaves_out_a_constant(stored):
    posterior = stored.view().stored.posterior
    marginals = posterior.marginals | {
        name: posterior.marginals[name].changed(sd=0) for name in ("order", "beta")
    }
    assert varying(posterior.changed(marginals=marginals)) == ["t_fall", "order"]


def test_the_corner_plot_has_the_tables_intervals_and_the_least_squares_values(stored):
    view = stored.view()
    figure, rows = corner_figure(view), {row.quantity: row for row in parameter_rows(view)}
    diagonal = [axes for axes in figure.axes if axes.get_title("left")]
    assert diagonal[0].get_title("left").startswith(r"$\alpha$ = ")
    for axes, name in zip(diagonal, leading(view.stored.posterior), strict=True):
        row = rows[name]
        assert axes.get_title("left").endswith(f"{row.median}\n({row.q025} to {row.q975})")
        place = next(line for line in axes.lines if line.get_linestyle() == "--").get_xdata()[0]
        assert place == pytest.approx(view.fit.values[name])
    stored.edit_result("posterior.json", converged=False)
    assert " to " not in words(corner_figure(stored.view()))


def test_the_corner_plot_leads_with_the_order_and_what_the_data_determine(stored):
    posterior = stored.view().stored.posterior
    fit, random = posterior.fit, np.random.default_rng(1)
    prior = fit.free["order"].changed(low=0, high=1)
    widths = {"loose": 1.0, "wide": 0.6, "tight": 0.01, "known": 0.2}
    shape = posterior.draws["beta"].shape
    draws = {name: width * random.random(shape) for name, width in widths.items()}
    fit = fit.changed(
        free=fit.free | dict.fromkeys(widths, prior),
        roles=fit.roles | dict.fromkeys(widths, fit.roles["beta"]),
    )
    marginals = dict.fromkeys([*widths, "beta", "order"], posterior.marginals["beta"])
    wider = posterior.changed(fit=fit, marginals=marginals, draws=posterior.draws | draws)
    assert has_more(wider) and not has_more(posterior)
    assert leading(wider)[0] == "order" and set(leading(wider)[1:]) == {"tight", "beta", "known"}
    assert in_full(wider) == [*leading(wider), "wide", "loose"]


def test_a_forecast_is_drawn_only_up_to_its_limit(stored):
    view = stored.view()
    forecast = view.stored.forecast
    (table,) = forecast.series
    table.new.q975[-2:] = 1e12
    limited = table.changed(limit=table.ahead - 2)
    view.stored.results["forecast"] = forecast.changed(series=(limited,))
    figure = fit_figure(view)
    ends = {line.get_label(): line.get_xdata()[-1] for line in figure.axes[0].lines}
    assert ends["forecast"] == ends["its limit"] < figure.axes[0].get_xlim()[1]
    assert "cut off" not in words(figure)
    assert "nothing that can be trusted" in PICTURES[0].caption(view)


def test_titles_stand_in_place_of_config_names(stored):
    view = stored.view()
    settings = view.study.settings
    scenarios = {"isolate": settings.scenarios["isolate"].model_copy(update={"title": "Isolation"})}
    settings = settings.model_copy(update={"title": "Flu in town", "scenarios": scenarios})
    view = replace(view, study=replace(view.study, settings=settings))
    text = words(scenario_figure(view))
    assert "Isolation" in text and "isolate" not in text
    assert "Flu in town. Synthetic outbreak:" in PICTURES[0].caption(view)


def test_panels_are_lettered():
    assert [axes.get_title("left") for axes in panels(3, 2)[1]] == ["(a)", "(b)", "(c)"]
    assert not panels()[1][0].get_title("left")
    assert letters(25, 3) == "z–ab"


def test_autocorrelation_makes_no_pair_across_a_gap():
    positions = np.array([*range(10), *range(21, 31)], dtype=float)
    values, pairs = autocorrelation(positions, (-1) ** positions)
    assert values[:2] == pytest.approx([-1, 1])
    assert list(pairs[:2]) == [18, 16]


def test_figures_that_no_longer_apply_are_removed(drawn):
    folder = drawn.results / "memory"
    drawn.edit_config("sampling: {walkers: 16}", "sampling: {walkers: 18}")
    draw_study(drawn.study())
    assert {path.stem for path in [*folder.glob("*.png"), *folder.glob("*.pdf")]} == {
        "least_squares"
    }
    assert ",fitted," in (folder / "parameters.csv").read_text(encoding="utf-8")
    drawn.edit_config("starts: 4", "starts: 5")
    with pytest.raises(InputError, match="no current fit"):
        draw_study(drawn.study())
    assert not list(folder.glob("parameters.*"))


def test_reading_results_imports_no_solver(stored):
    script = (
        "import sys; from calib.config.studies import load_project; import calib.report.page; "
        "from calib.results.stored import stored_results; "
        "assert stored_results(load_project().study('memory')).forecast; print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=stored.path, capture_output=True, text=True, check=True
    )
    assert not {"numba", "arviz", "emcee", "lmfit"} & set(done.stdout.split())


def test_a_disk_that_fills_under_a_pdf_gives_a_message(tmp_path, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match=r"a\.pdf: the file cannot be written: No space"):
        write_figure(Figure(), tmp_path / "a.png", "")
