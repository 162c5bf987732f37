"""A table's curves against the data."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from calib.published.tables import TITLES, Comparison
from calib.report.style import PALETTE, plain, save

_LINES = {"published": (PALETTE[1], "-"), "refit": (PALETTE[0], "-"), "local": (PALETTE[2], "--")}


def draw_comparison(comparison: Comparison, path: Path) -> bool:
    """Draw the data and each set's curve; False, and no file, if there are no data."""
    if not comparison.problem or not comparison.study:
        return False
    observations = comparison.problem.observations
    figure = Figure(figsize=(7.5, 3.8 * len(observations)))
    grid = figure.subplots(len(observations), squeeze=False)[:, 0]
    for k, (axes, timeline) in enumerate(zip(grid, comparison.timelines, strict=True)):
        observation = observations[k]
        x, seen = observation.clock.position(timeline.moments), timeline.observed
        axes.plot(x[timeline.used], seen[timeline.used], "ko", markersize=3.5, label="fitted data")
        if (rest := ~timeline.used & np.isfinite(seen)).any():
            axes.plot(x[rest], seen[rest], "ko", markersize=3.5, mfc="none", label="not fitted")
        for key, candidate in comparison.candidates.items():
            colour, dash = _LINES[key]
            if candidate.metrics:
                error = candidate.metrics.mean_relative_error
                flaw = "; a state goes negative" * candidate.negative
                label = f"{TITLES[key]}: mean relative error {error:.3g}{flaw}"
                axes.plot(x, candidate.curves[k], dash, color=colour, label=label)
            else:
                axes.plot([], [], dash, color=colour, label=f"{TITLES[key]}: no solution")
        # A curve that runs away would flatten the data.
        (low, high), size = axes.get_ylim(), 3 * np.nanmax(np.abs(seen))
        if high > size or low < -size:
            axes.set_ylim(max(low, -0.1 * size), min(high, size))
        ticks = slice(None, None, math.ceil(len(x) / 7))
        axes.set_xticks(x[ticks], [plain(label) for label in timeline.labels[ticks]])
        dataset = comparison.study.datasets[observation.name]
        axes.set_ylabel(plain(dataset.unit or observation.series.name))
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(0, -0.08))
    grid[0].set_title(
        plain(f"{comparison.paper.title}, {comparison.table.title or comparison.name}"), loc="left"
    )
    synthetic = any(dataset.synthetic for dataset in comparison.study.datasets.values())
    save(figure, path, ["synthetic data"] * synthetic)
    return True
