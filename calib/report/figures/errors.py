"""How the fit misses: relative errors by period, residuals and their autocorrelation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calib.report.current import Floats, Record, Results, column, read_rows
from calib.report.figures.series import label_time
from calib.report.numbers import percent
from calib.report.sheet import Sheet, frame_of, name_panel, short
from calib.report.style import BLUE, GREY, RED

MAX_LAGS = 10
MIN_PAIRS = 4


def autocorrelation(positions: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """At lags of 1, 2, ... periods, and how many pairs each has. No pair is made across a gap."""
    steps = np.diff(positions)
    # Days differ in length where every month is a twelfth of a year, so each step is rounded.
    periods = np.cumsum([0, *np.maximum(np.round(steps / np.quantile(steps, 0.25)), 1)])
    centred, found = residuals - residuals.mean(), []
    for lag in range(1, min(MAX_LAGS, max(len(periods) // 3, 1)) + 1):
        _, later, earlier = np.intersect1d(periods, periods + lag, return_indices=True)
        a, b = centred[earlier], centred[later]
        size = np.sqrt((a @ a) * (b @ b))
        found.append((a @ b / size if size and len(a) >= MIN_PAIRS else np.nan, len(a)))
    values, pairs = np.array(found).T
    return values, pairs


def _draw_errors(axes: Axes, x: Floats, rows: list[Record], series: Record) -> None:
    errors, mean = column(rows, "relative_error"), series["metrics"]["mean_relative_error"]
    above = column(rows, "observed") >= column(rows, "fitted")
    width = float(np.clip(280 * np.diff(x).min() / np.ptp(x), 0.5, 8))
    for side, sign, colour, label in ((above, 1, BLUE, "above"), (~above, -1, RED, "below")):
        axes.vlines(
            x[side], 0, sign * errors[side], colour, lw=width, label=f"data {label} the fit"
        )
    if (zeros := np.isnan(errors)).any():
        axes.plot(x[zeros], 0 * x[zeros], "kx", ms=4, label="zero count: no relative error")
    if mean is not None:
        for level, name in ((mean, "mean size"), (-mean, None)):
            axes.axhline(level, color="black", lw=0.7, linestyle="--", label=name)
    axes.axhline(0, color="black", lw=0.6)
    axes.locator_params(axis="y", nbins=5)
    axes.yaxis.set_major_formatter(lambda share, _: percent(share, 3))
    axes.set_ylabel("relative error")
    name_panel(axes, f"{short(series['name'], 30)}: least squares, mean error {percent(mean)}")


def _draw_residuals(over_time: Axes, by_lag: Axes, entry: Record, noise: str) -> None:
    x, kinds = np.array(entry["position"]), {"standard": ("residuals", "o", "black")}
    if "AR(1)" in noise:
        kinds = {"raw": ("before the AR(1) correction", "+", GREY), **kinds}
    for key, (label, marker, colour) in kinds.items():
        residuals = np.array(entry[key], dtype=float)
        over_time.plot(x, residuals, marker, color=colour, ms=3.5, label=label)
        values, pairs = autocorrelation(x, residuals)
        lags = np.arange(1, len(values) + 1)
        by_lag.plot(lags, values, marker + "-", color=colour, ms=3.5, lw=0.6)
    limits = 1.96 / np.sqrt(np.maximum(pairs, 1))
    edges, label = np.arange(len(lags) + 1) + 0.5, "95% under independent noise"
    by_lag.stairs(limits, edges, baseline=-limits, fill=True, color=(BLUE, 0.12), lw=0, label=label)
    over_time.axhspan(-1.96, 1.96, color=(BLUE, 0.12), lw=0, zorder=0)
    over_time.locator_params(axis="y", nbins=4)
    over_time.set_ylabel("standard residual")
    by_lag.set(ylim=(-1, 1), yticks=[-1, 0, 1], xlabel="lag (periods)")
    by_lag.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    name_panel(over_time, f"Residuals of the likeliest fit, {noise} noise")
    name_panel(by_lag, "Autocorrelation")


def error_figure(results: Results) -> Figure:
    """Three panels for each series."""
    everything = results["fit"]["series"]
    frame = frame_of(results, "errors and residuals", posterior=False)
    sheet = Sheet(frame, [[1], [0.66, 0.34]] * len(everything), height=2.1, legend_rows=2)
    table = read_rows(results.study.folder / "errors.csv")
    for k, (series, entry) in enumerate(
        zip(everything, results["evidence"]["residuals"], strict=True)
    ):
        errors, over_time, by_lag = sheet.panels[3 * k : 3 * k + 3]
        rows = [row for row in table if row.get("series", series["name"]) == series["name"]]
        _draw_errors(errors, np.array(entry["position"]), rows, series)
        _draw_residuals(over_time, by_lag, entry, series["noise"])
        label_time(errors, results, series)
        label_time(over_time, results, series, 5)
    sheet.legend(4 if any(series["metrics"]["zeros"] for series in everything) else 3)
    return sheet.figure
