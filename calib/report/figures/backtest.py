"""Forecasts from earlier ends of the data, beside what then happened."""

import numpy as np
from matplotlib.figure import Figure

from calib.report.current import Results, column
from calib.report.figures.series import keep_in_view, label_series
from calib.report.numbers import shown
from calib.report.sheet import Sheet, frame_of, name_panel
from calib.report.style import PALETTE

_MARKERS = "os^Dv"


def backtest_figure(results: Results) -> Figure:
    """The model and the baselines side by side at each forecast period."""
    record, series = results["backtest"], results["fit"]["series"][0]
    key = (
        "Each forecast saw no data after its origin. Marks are medians, and bars 50% and 95% "
        "intervals. WIS is the mean weighted interval score: lower is better."
    )
    sheet = Sheet(frame_of(results, "backtests", posterior=False, key=key), legend_rows=1)
    (axes,) = sheet.panels
    table = record["forecasts"]
    positions = np.unique(column(table, "position"))
    period = np.diff(positions).min() if len(positions) > 1 else 1.0
    # Forecasts of one period from several origins each get a lane of their own.
    lanes = [
        [
            (method, ahead)
            for method in record["scores"]
            for ahead in sorted({row["ahead"] for row in table if row["position"] == position})
        ]
        for position in positions
    ]
    for k, (method, scores) in enumerate(record["scores"].items()):
        rows = [row for row in table if row["method"] == method]
        x = column(rows, "position")
        for j, at in enumerate(np.searchsorted(positions, x)):
            share = (lanes[at].index((method, rows[j]["ahead"])) + 0.5) / len(lanes[at])
            x[j] += 0.6 * period * (share - 0.5)
        colour, label = PALETTE[k], f"{method}, WIS {shown(scores['wis'])}"
        axes.vlines(x, column(rows, "q025"), column(rows, "q975"), colour, lw=0.9)
        axes.vlines(x, column(rows, "q25"), column(rows, "q75"), colour, lw=3)
        axes.plot(
            x, column(rows, "median"), _MARKERS[k], color=colour, mfc="white", ms=4.5, label=label
        )
    x, observed = column(table, "position"), column(table, "observed")
    axes.hlines(observed, x - 0.38 * period, x + 0.38 * period, "black", lw=1.3, label="observed")
    keep_in_view(axes, table, "q025")
    label_series(axes, results, series)
    name_panel(axes, f"Up to {record['horizon']} periods ahead" if record["horizon"] > 1 else "")
    sheet.legend(4)
    return sheet.figure
