"""A table's curves against the data."""

import math
from pathlib import Path

import numpy as np

from calib.published.tables import TITLES, Comparison
from calib.report.style import PALETTE, legend_below, mark, panels, plain, write_figure
from calib.results.sentences.status import SYNTHETIC

_LINES = {"published": (PALETTE[1], "-"), "refit": (PALETTE[0], "-"), "local": (PALETTE[2], "--")}


def draw_comparison(comparison: Comparison, path: Path) -> bool:
    """Draw the data and each set's curve; False, and no file, if there are no data."""
    if not comparison.problem or not comparison.study:
        return False
    observations = comparison.problem.observations
    figure, grid = panels(len(observations), height=3.0)
    for k, (axes, timeline) in enumerate(zip(grid, comparison.timelines, strict=True)):
        observation = observations[k]
        x, seen = observation.clock.position(timeline.moments), timeline.observed
        axes.plot(x[timeline.used], seen[timeline.used], "ko", markersize=2.5, label="fitted data")
        if (rest := ~timeline.used & np.isfinite(seen)).any():
            axes.plot(x[rest], seen[rest], "ko", markersize=2.5, mfc="none", label="not fitted")
        for key, candidate in comparison.candidates.items():
            colour, dash = _LINES[key]
            if candidate.metrics:
                error = candidate.metrics.mean_relative_error
                flaw = "; a state goes negative" if candidate.negative else ""
                label = f"{TITLES[key]}: error {error:.3g}{flaw}"
                axes.plot(x, candidate.curves[k], dash, color=colour, label=label)
            else:
                axes.plot([], [], dash, color=colour, label=f"{TITLES[key]}: no solution")
        # A curve that runs away would flatten the data.
        (low, high), size = axes.get_ylim(), 3 * np.nanmax(np.abs(seen))
        if high > size or low < -size:
            axes.set_ylim(max(low, -0.1 * size), min(high, size))
        ticks = slice(None, None, math.ceil(len(x) / 4))
        axes.set_xticks(x[ticks], [plain(label) for label in timeline.labels[ticks]])
        dataset = comparison.study.datasets[observation.name]
        axes.set_ylabel(plain(dataset.unit or observation.series.name))
    legend_below(figure, 1)
    if any(dataset.synthetic for dataset in comparison.study.datasets.values()):
        mark(figure, [SYNTHETIC])
    title = f"{comparison.paper.title}, {comparison.table.title or comparison.name}"
    caption = f"{title}: the data, and each set of values' curve with its mean relative error."
    write_figure(figure, path, " ".join([caption, *comparison.caveats]))
    return True
