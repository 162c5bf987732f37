"""Series over time: the fit with its forecast, and the scenarios."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from calib.report.current import Record, Results, column, read_rows
from calib.report.scales import Scale, time_scale
from calib.report.sheet import Sheet, frame_of, name_panel, short
from calib.report.style import BLUE, DARK, GREY, PALETTE, RED

_DASHES = ("-", "--", "-.", ":")


def label_time(axes: Axes, results: Results, series: Record, most: int = 7) -> None:
    """The calendar, or the file's own numbers, along the foot of a panel."""
    time_scale(series).label(axes.xaxis, most)
    if series["period"] == "number":
        axes.set_xlabel(f"time ({results['fit']['time_unit']}s)")


def label_series(axes: Axes, results: Results, series: Record, most: int = 7) -> None:
    """Both axes of a panel that shows a series."""
    label_time(axes, results, series, most)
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


def _tint(colour: str, strength: float) -> tuple[float, ...]:
    """An opaque tint: bands that blended would match no entry of the legend."""
    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))


def _draw_bands(axes: Axes, rows: list[Record], trusted: bool) -> None:
    x = column(rows, "position")
    curve, new = (BLUE, PALETTE[4]) if trusted else (DARK, GREY)
    draw_data(axes, rows)
    axes.plot(x, column(rows, "fitted"), "k--", lw=1, zorder=4, label="least squares")
    axes.plot(x, column(rows, "curve_median"), color=curve, zorder=3, label="posterior median")
    for keys, label, style in (
        ("curve_q25 curve_q75", "curve, 50%", {"fc": _tint(curve, 0.5), "zorder": 1.2}),
        ("curve_q025 curve_q975", "curve, 95%", {"fc": _tint(curve, 0.24), "zorder": 1.1}),
        ("new_q025 new_q975", "new observations, 95%", {"fc": _tint(new, 0.25), "zorder": 1}),
    ):
        low, high = (column(rows, key) for key in keys.split())
        axes.fill_between(x, low, high, lw=0, label=label, **style)  # type: ignore[arg-type]
    colour = RED if trusted else DARK
    for key, label in (("new_q25", "new observations, 50%"), ("new_q75", "")):
        axes.plot(x, column(rows, key), ":", color=colour, lw=0.9, label=label)
    # Correlated noise runs on from the last value, so its band may lie within the curve's.
    for key in ("new_q025", "new_q975"):
        axes.plot(x, column(rows, key), color=new, lw=0.6)
    last = _last_fitted(rows)
    if last + 1 < len(rows):
        axes.axvline(x[last : last + 2].mean(), color=GREY, lw=0.8)
    axes.set_xmargin(0.02)


def _last_fitted(rows: list[Record]) -> int:
    return max(k for k, row in enumerate(rows) if row["used"] == "true")


def keep_in_view(axes: Axes, rows: list[Record], lower: str = "new_q025") -> None:
    """A band that runs away would flatten the data. `lower` names the band's lower end."""
    observed = column(rows, "observed")
    (low, high), size = axes.get_ylim(), 2.5 * np.nanmax(np.abs(observed))
    if size and high > size:
        axes.text(0.02, 1, "cut off at the top", transform=axes.transAxes, va="top", size=7)
        high = size
    lowest = np.nanmin([observed, column(rows, lower)])
    axes.set_ylim(0 if 0 <= lowest < high / 3 else max(low, -size), high)


def fit_figure(results: Results) -> Figure:
    """Each series with the least-squares fit and the posterior's bands, and its forecast apart."""
    tables = [(series, forecast_rows(results, series)) for series in results["fit"]["series"]]
    ahead = [len(rows) - 1 - _last_fitted(rows) for _, rows in tables]
    key = "The forecast lies to the right of the upright line." * any(ahead)
    if key and any("AR(1)" in series["noise"] for series, _ in tables):
        key += " Errors persist, so new observations there start from the last one, not the curve."
    frame = frame_of(results, "fit and forecast", posterior=True, key=key)
    layout = [[0.66, 0.34] if periods else [1] for periods in ahead]
    sheet = Sheet(frame, layout, height=3.3, legend_rows=2, margins=(0.85, 0.42, 0.28))
    panels = iter(sheet.panels)
    for (series, rows), periods in zip(tables, ahead, strict=True):
        axes = next(panels)
        _draw_bands(axes, rows, not results.unconverged)
        keep_in_view(axes, rows)
        label_series(axes, results, series, 7 if series["period"] in ("year", "number") else 5)
        name_panel(axes, short(results.title(series), 66))
        if periods:
            axes = next(panels)
            _draw_bands(axes, rows[-periods - max(periods // 2, 2) :], not results.unconverged)
            label_time(axes, results, series, 4 if series["period"] == "year" else 2)
            Scale().label(axes.yaxis, 6)
            name_panel(axes, "Forecast")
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
    first = max(begin - max((len(times) - begin) // 2, 4), 0)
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
        apart = np.flatnonzero(~np.isclose(medians[k], medians[0], rtol=1e-3))
        start = max(first, apart[0] - 1) if len(apart) else first
        x, low, median, high = (
            column(rows[start:], key) for key in ("position", "q025", "median", "q975")
        )
        colour = (BLUE, RED, *PALETTE[2:6])[(k - 1) % 6] if k else DARK
        # A legend leaves out any label that starts with an underscore.
        label = "\u200b" * entry["name"].startswith("_") + short(entry["name"], 32)
        axes.plot(x, median, _DASHES[k % 4], color=colour, label=label)
        axes.fill_between(x, low, high, fc=(colour, 0.12), ec=(colour, 0.5), lw=0.5)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    label_series(axes, results, series)
    name_panel(axes, short(results.title(series), 80))
    sheet.legend(3)
    return sheet.figure
