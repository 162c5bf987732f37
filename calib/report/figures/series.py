"""Series over time: the fit with its forecast, and the scenarios."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calib.report.current import Floats, Record, Results, column, read_rows
from calib.report.scales import Scale, time_scale
from calib.report.sheet import Sheet, frame_of, name_panel, short
from calib.report.style import BLUE, GREY, PALETTE, RED

_DASHES = ("-", "--", "-.", ":")


def label_time(axes: Axes, results: Results, series: Record) -> None:
    """The calendar, or the file's own numbers, along the foot of a panel."""
    time_scale(series).label(axes.xaxis, 7)
    if series["period"] == "number":
        axes.set_xlabel(f"time ({results['fit']['time_unit']}s)")


def label_series(axes: Axes, results: Results, series: Record) -> None:
    """Both axes of a panel that shows a series."""
    label_time(axes, results, series)
    Scale().label(axes.yaxis, 6)
    axes.set_ylabel(short(results.unit(series), 36))


def forecast_rows(results: Results, series: Record) -> list[Record]:
    """A series' part of forecast.csv."""
    rows = read_rows(results.study.folder / "forecast.csv")
    return [row for row in rows if row["series"] == series["name"]]


def draw_data(axes: Axes, rows: list[Record]) -> None:
    """The observations, hollow where they were not fitted."""
    x, observed = column(rows, "position"), column(rows, "observed")
    used = np.array([row["used"] == "true" for row in rows])
    size = 3.8 if len(rows) < 150 else 2
    style: dict[str, Any] = {"markersize": size, "markeredgewidth": 0.8, "zorder": 5}
    axes.plot(x[used], observed[used], "ko", label="data", **style)
    if (rest := ~used & np.isfinite(observed)).any():
        axes.plot(x[rest], observed[rest], "ko", mfc="white", label="data, not fitted", **style)


def _keep_in_view(axes: Axes, observed: Floats, lowest: float) -> None:
    """A band that runs away would flatten the data."""
    (low, high), size = axes.get_ylim(), 2.5 * np.nanmax(np.abs(observed))
    if size and high > size:
        axes.text(1, 1, "cut off at the top", transform=axes.transAxes, ha="right", size=7)
        high = size
    axes.set_ylim(0 if 0 <= lowest < high / 3 else max(low, -size), high)


def fit_figure(results: Results) -> Figure:
    """Each series with the least-squares fit and the posterior's bands."""
    everything = results["fit"]["series"]
    frame = frame_of(results, "fit and forecast", posterior=True)
    sheet = Sheet(frame, len(everything), height=3.4, legend_rows=2)
    curve, new = ("#444444", GREY) if results.unconverged else (BLUE, PALETTE[4])
    for axes, series in zip(sheet.panels, everything, strict=True):
        rows = forecast_rows(results, series)
        x = column(rows, "position")
        draw_data(axes, rows)
        axes.plot(x, column(rows, "fitted"), "--", color="black", lw=1, label="least squares")
        axes.plot(x, column(rows, "curve_median"), color=curve, lw=1.4, label="posterior median")
        for kind, name, colour, layer in (
            ("curve", "curve", curve, 1.5),
            ("new", "new observations", new, 1),
        ):
            for share, ends, alpha in ((50, ("q25", "q75"), 0.42), (95, ("q025", "q975"), 0.22)):
                low, high = (column(rows, f"{kind}_{end}") for end in ends)
                label = f"{name}, {share}%"
                axes.fill_between(
                    x, low, high, color=colour, alpha=alpha, lw=0, zorder=layer, label=label
                )
        last = max(k for k, row in enumerate(rows) if row["used"] == "true")
        if last + 1 < len(rows):
            edge = x[last : last + 2].mean()
            axes.axvline(edge, color=GREY, lw=0.8, linestyle=":")
            where = axes.get_xaxis_transform()
            axes.text(edge, 0.97, " forecast", transform=where, va="top", size=8, color="#444444")
        axes.set_xmargin(0.015)
        observed = column(rows, "observed")
        _keep_in_view(axes, observed, np.nanmin([observed, column(rows, "new_q025")]))
        label_series(axes, results, series)
        name_panel(axes, short(results.title(series), 80))
    sheet.legend(4)
    return sheet.figure


def scenario_figure(results: Results) -> Figure:
    """The first series under each scenario, from a little before the earliest one begins."""
    series, forecast = results["fit"]["series"][0], results["forecast"]
    table, entries = read_rows(results.study.folder / "scenarios.csv"), forecast["scenarios"]
    curves = [[row for row in table if row["scenario"] == each["name"]] for each in entries]
    medians = np.array([column(rows, "median") for rows in curves])
    times = [row["time"] for row in curves[0]]
    parted = np.flatnonzero(~np.isclose(medians, medians[0], rtol=1e-2).all(axis=0))
    begin = min([times.index(series["last"]), *parted[:1]])
    first = max(begin - max(len(times) - begin, 5), 0)
    key = "Lines are the posterior medians of the curve, and bands its 95% intervals."
    frame = frame_of(results, "scenarios", posterior=True, key=key)
    sheet = Sheet(frame, legend_rows=(len(entries) + 5) // 3)
    (axes,) = sheet.panels
    target = forecast["target"]
    if target and target["below"] in times and target["by"] in times:
        below, by = times.index(target["below"]), times.index(target["by"])
        level, first = medians[0, below] * (1 - target["reduction"]), min(first, below)
        label = f"target: {target['reduction']:.0%} below {target['below']}"
        axes.plot(column(curves[0], "position")[by], level, "k*", ms=9, zorder=6, label=label)
    data = [row for row in forecast_rows(results, series) if row["time"] in times[first:]]
    draw_data(axes, data)
    for k, (entry, rows) in enumerate(zip(entries, curves, strict=True)):
        x, low, median, high = (
            column(rows[first:], key) for key in ("position", "q025", "median", "q975")
        )
        colour = (BLUE, RED, *PALETTE[2:6])[(k - 1) % 6] if k else "#555555"
        # A legend leaves out any label that starts with an underscore.
        label = "\u200b" * entry["name"].startswith("_") + short(entry["name"], 32)
        axes.plot(x, median, _DASHES[k % 4], color=colour, label=label)
        axes.fill_between(x, low, high, color=colour, alpha=0.14, lw=0)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    label_series(axes, results, series)
    name_panel(axes, short(results.title(series), 80))
    sheet.legend(3)
    return sheet.figure
