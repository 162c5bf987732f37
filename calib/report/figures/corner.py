"""The posterior of every pair of quantities."""

import sys
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox

from calib.report.current import Floats, Results
from calib.report.scales import quantity_scale
from calib.report.sheet import WIDTH, Sheet, frame_of
from calib.report.style import BLUE, DARK, GREY, symbol

BINS = 26
#: Beyond this many the panels are too small to read, and their number grows as the square.
MAX_QUANTITIES = 24
_SIDE = 0.93  #: of a panel, in a cell of side 1
_CELL, _MARGIN = 0.8, 1.05  # inches


def _hist2d() -> Callable[..., None]:
    """corner's contour plot, without its optional ArviZ bridge, which takes seconds to import."""
    if "corner" not in sys.modules:
        sys.modules["corner.arviz_corner"] = None  # type: ignore[assignment]
    from corner import hist2d

    return hist2d


def _draw_pair(axes: Axes, x: Floats, y: Floats, left: int, foot: int, colour: str) -> None:
    before = len(axes.collections)
    _hist2d()(
        left + x,
        foot + y,
        ax=axes,
        bins=BINS,
        range=[(left, left + _SIDE), (foot, foot + _SIDE)],
        levels=(0.5, 0.95),
        smooth=0.9,
        quiet=True,
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        no_fill_contours=True,
        contour_kwargs={"colors": colour, "linewidths": 0.5},
        contourf_kwargs={"colors": [to_rgba(colour, alpha) for alpha in (0, 0.25, 0.7)]},
    )
    panel = TransformedBbox(Bbox.from_bounds(left, foot, _SIDE, _SIDE), axes.transData)
    for contours in axes.collections[before:]:
        contours.set_clip_box(panel)


def corner_figure(results: Results) -> Figure:
    """All panels are cells of one Axes: an Axes each would take several times as long."""
    varying = [name for name, draws in results.draws.items() if np.ptp(draws) > 0]
    names = varying[:MAX_QUANTITIES]
    key = "Contours hold 50% and 95% of the draws. A quantity with a log prior has a log axis."
    if rest := [name for name in results.draws if name not in names]:
        key += f" Not shown: {', '.join(rest)}."
    count = max(len(names), 1)
    width = max(WIDTH * (0.75 if count < 4 else 1), _CELL * count + _MARGIN)
    frame = frame_of(results, "joint posterior", posterior=True, key=key)
    sheet = Sheet(frame, width=width, height=width, margins=(_MARGIN, _MARGIN, 0.2))
    (axes,) = sheet.panels
    colour, cell = DARK if results.unconverged else BLUE, (width - _MARGIN - 0.2) / count
    columns: list[Floats] = []
    borders, across, down = [], {}, {}
    for k, name in enumerate(names):
        scale, foot = quantity_scale(results, name), count - 1 - k
        places = scale.place(results.draws[name].ravel())
        low, high = np.quantile(places, [0.001, 0.999])
        low, high = (low, high) if low < high else (places.min(), places.max())
        here = (places - low) / (high - low) * _SIDE
        counts, edges = np.histogram(here, BINS, (0, _SIDE))
        tops = foot + 0.9 * _SIDE * counts / counts.max()
        axes.stairs(tops, k + edges, baseline=foot, fill=True, color=colour, alpha=0.6, lw=0)
        for left, other in enumerate(columns):
            _draw_pair(axes, other, here, left, foot, colour)
        columns.append(here)
        square = _SIDE * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
        borders += [square + np.array([left, foot]) for left in range(k + 1)]
        for place, label in zip(*scale.ticks(low, high, 3 if cell < 1 else 4), strict=True):
            at = (place - low) / (high - low) * _SIDE
            across[k + at] = label
            if k:
                down[foot + at] = label
        label, outside = symbol(name), (0.15 - _MARGIN) / cell
        size = 10 if len(name) < 10 or label.startswith("$") else 7
        axes.text(k + _SIDE / 2, outside, label, ha="center", va="bottom", size=size)
        axes.text(
            k + _SIDE / 2, foot + _SIDE + 0.03 / cell, label, ha="center", va="bottom", size=size
        )
        if k:
            axes.text(outside, foot + _SIDE / 2, label, rotation=90, va="center", size=size)
    axes.add_collection(LineCollection(borders, colors=GREY, linewidths=0.6, clip_on=False))
    axes.tick_params(labelsize=7, length=2.5, pad=2)
    axes.set_xticks(list(across), across.values(), rotation=90)
    axes.set_yticks(list(down), down.values())
    axes.set(xlim=(0, count), ylim=(0, count), frame_on=False)
    return sheet.figure
