"""Draw sweeps: any number of them as the panels of one figure."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calib.config.studies import Study
from calib.inference.predict.fitted_sweeps import sweep_fit
from calib.inference.predict.sweeps import Curve, Panel, Surface, SweepResult
from calib.report.style import PALETTE, plain, save, symbol
from calib.results.formats import write_csv
from calib.stages.stored import fitted, values_in

_DASHES = ("-", "--", ":", "-.")
_WIDTH, _HEIGHT, _HEADING = 3.7, 3.0, 0.45  # inches


def _label(case: Mapping[str, float | str]) -> list[str]:
    return [v if isinstance(v, str) else f"{symbol(k)} = {v:.4g}" for k, v in case.items()]


def _styles(panel: Panel) -> list[tuple[str, str]]:
    """A colour for each set of values, and dashes for each operator or second quantity."""

    def keys(curve: Curve) -> tuple[object, object]:
        values = tuple(item for item in curve.case.items() if item[0] != "operator")
        kind = (curve.case.get("operator"), curve.quantity)
        return (values, kind) if values else (kind, None)

    pairs = [keys(curve) for curve in panel.curves]
    colours, dashes = (list(dict.fromkeys(column)) for column in zip(*pairs, strict=True))
    styles = []
    for colour, dash in pairs:
        lap, k = divmod(colours.index(colour), len(PALETTE))
        styles.append((PALETTE[k], _DASHES[(dashes.index(dash) + lap) % len(_DASHES)]))
    return styles


def _draw_panel(axes: Axes, panel: Panel, result: SweepResult, legend: bool) -> None:
    for curve, (colour, dash) in zip(panel.curves, _styles(panel), strict=True):
        parts = ([] if panel.quantity else [symbol(curve.quantity)]) + _label(curve.case)
        label = ", ".join(parts + ([] if len(curve.x) else ["no solution"]))
        axes.plot(curve.x, curve.y, color=colour, linestyle=dash, linewidth=1.3, label=label)
    if result.sweep.log and any((curve.y > 0).any() for curve in panel.curves):
        axes.set_yscale("log", nonpositive="mask")
    else:
        axes.ticklabel_format(axis="y", scilimits=(-3, 5), useOffset=False)
        axes.locator_params(axis="y", nbins=5)
    axes.locator_params(axis="x", nbins=6)
    axes.set(xlabel=symbol(result.x_label), ylabel=symbol(panel.quantity))
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=7, labelspacing=0.2, ncols=1 + (len(panel.curves) > 12))


def _draw_surface(axes: Axes, surface: Surface) -> None:
    axes.set(xlabel=symbol(surface.names[0]), ylabel=symbol(surface.names[1]))
    axes.locator_params(nbins=4)
    finite = surface.r0[np.isfinite(surface.r0)]
    if not finite.size or np.ptp(finite) <= 1e-9 * finite.max():
        text = f"R0 is {finite[0]:.4g} throughout" if finite.size else "no R0 at these values"
        axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
        return
    filled = axes.contourf(surface.x, surface.y, surface.r0, levels=12, cmap="viridis")
    axes.figure.colorbar(filled, ax=axes, label="$R_0$", fraction=0.06)
    if finite.min() < 1 < finite.max():
        threshold = axes.contour(surface.x, surface.y, surface.r0, levels=[1], colors="white")
        axes.clabel(threshold, fmt={1: "$R_0 = 1$"}, fontsize=8)


def sweep_figure(results: Sequence[SweepResult], title: str = "") -> Figure:
    """The panels of `results` in a grid. Each sweep's first panel has its title and legend."""
    count = sum(len(result.panels) or 1 for result in results)
    rows = math.ceil(count / 4)
    columns = math.ceil(count / rows)
    heading = _HEADING * bool(title)
    width, height = _WIDTH * columns, _HEIGHT * rows + heading
    # Margins and label positions are fixed: working them out takes much of the drawing time.
    figure = Figure(figsize=(width, height))
    margins = {"left": 0.8 / width, "right": 1 - 0.2 / width, "bottom": 0.5 / height}
    top = 1 - (0.45 + heading) / height
    cells = iter(figure.add_gridspec(rows, columns, top=top, wspace=0.32, hspace=0.5, **margins))
    for result in results:
        grid = [figure.add_subplot(next(cells)) for _ in range(len(result.panels) or 1)]
        for axes in grid:
            name = plain(textwrap.fill(result.sweep.title, 42)) if axes is grid[0] else ""
            axes.set_title(name, fontsize=9, weight="bold", y=1.05)
            axes.xaxis.set_label_coords(0.5, -0.14)
            axes.yaxis.set_label_coords(-0.2, 0.5)
        if result.surface:
            _draw_surface(grid[0], result.surface)
        for axes, panel in zip(grid, result.panels, strict=False):
            _draw_panel(axes, panel, result, legend=axes is grid[0])
    if title:
        figure.suptitle(plain(title), y=1 - 0.05 / height, va="top", fontsize=12)
    return figure


def draw_sweeps(study: Study) -> list[Path]:
    """Write sweep_<name>.png, .pdf and .csv for each sweep of a fitted study; return the PNGs."""
    for stale in study.folder.glob("sweep_*"):
        stale.unlink()
    if not study.settings.sweeps:
        return []
    (problem, fit), paths = fitted(study), []
    synthetic = any(dataset.synthetic for dataset in study.datasets.values())
    caveats = [dataset.caveat for dataset in study.datasets.values()]
    for name, sweep in study.settings.sweeps.items():
        result = sweep_fit(problem, values_in(fit), name, sweep)
        figure = sweep_figure([result], f"{study.name}: {name}")
        notes = textwrap.fill(" ".join([*result.notes, *caveats]), int(15 * figure.get_figwidth()))
        figure.text(0.02, 0, plain(notes), va="top", fontsize=8)
        paths.append(study.folder / f"sweep_{name}.png")
        save(figure, paths[-1], ["synthetic data"] * synthetic)
        write_csv(paths[-1].with_suffix(".csv"), result.rows())
    return paths
