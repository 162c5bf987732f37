"""Forecasts from earlier ends of the data, beside what then happened."""

import numpy as np
from matplotlib.figure import Figure

from calib.report.figures.series import note_cut_off
from calib.report.scales import time_axis, times, value_axis
from calib.report.style import PAGE, PALETTE, legend_below, panels, wrapped
from calib.report.view import View, present

_MARKERS = "os^Dv"


def backtest_figure(view: View) -> Figure:
    """The model and the baselines side by side at each forecast period."""
    backtest = present(view.stored.backtest)
    series, table = view.fit.series[0], backtest.tables()["backtest.csv"]
    figure, (axes,) = panels(width=PAGE, height=2.6)
    table["x"] = times(series, table["position"])
    periods = np.unique(table["x"])
    period = np.diff(periods).min() if len(periods) > 1 else 1.0
    # Forecasts of one period, by several methods and from several origins, each get a lane.
    table["rank"] = table["method"].map(list(backtest.scores).index)
    lanes = table.sort_values(["rank", "ahead"]).groupby("x")
    share = (lanes.cumcount() + 0.5) / lanes["x"].transform("size")
    table["lane"] = table["x"] + 0.6 * period * (share - 0.5)
    for k, method in enumerate(backtest.scores):
        rows, colour = table[table["method"] == method], PALETTE[k]
        axes.vlines(rows["lane"], rows["q025"], rows["q975"], colour, lw=0.9)
        axes.vlines(rows["lane"], rows["q25"], rows["q75"], colour, lw=3)
        axes.plot(
            rows["lane"], rows["median"], _MARKERS[k], color=colour, mfc="white", ms=4, label=method
        )
    x, observed = table["x"], table["observed"].to_numpy()
    axes.hlines(observed, x - 0.38 * period, x + 0.38 * period, "black", lw=1.3, label="observed")
    time_axis(axes, view.fit, series)
    if value_axis(axes, observed, table["q025"].min(), table["q975"].max()):
        note_cut_off(axes)
    axes.set_ylabel(wrapped(view.unit(0), 34))
    legend_below(figure, 4)
    return figure
