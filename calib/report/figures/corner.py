"""The posterior of every pair of quantities, drawn by corner."""

import warnings
from collections.abc import Sequence
from types import ModuleType

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from calib.inference.mcmc.records import Posterior
from calib.models.roles import Role
from calib.report.scales import is_logarithmic, quantity_axis
from calib.report.style import BLUE, COLUMN, DARK, PAGE, ShownFigure, symbol
from calib.report.view import View

#: Beyond this many, a page's width leaves the panels too small to read.
MAX_QUANTITIES = 12
_MARGIN = 0.75  # inches, for the labels


def corner_library() -> ModuleType:
    """corner imports ArviZ, which announces its next version."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import corner

    return corner


def varying(posterior: Posterior) -> list[str]:
    """The sampled quantities that mean something alone."""
    roles = posterior.fit.roles
    return [
        k for k, v in posterior.marginals.items() if v.sd > 0 and not roles[k].role.is_coefficient
    ]


def most_informed(posterior: Posterior) -> list[str]:
    """Up to MAX_QUANTITIES: the orders, then those that the data narrow most, then the noise."""

    def rank(name: str) -> tuple[bool, bool, float]:
        prior, found = posterior.fit.free[name], posterior.marginals[name]
        ends = np.array([found.q025, found.q975, prior.low, prior.high])
        low, high, first, last = np.log(ends) if prior.log else ends
        role = posterior.fit.roles[name].role
        return role != Role.ORDER, role.is_noise, (high - low) / (last - first)

    kept = sorted(varying(posterior), key=rank)[:MAX_QUANTITIES]
    return [name for name in posterior.marginals if name in kept]


def _label(name: str) -> str:
    return symbol(name) if len(name) < 12 else symbol(name).replace("(", "\n(", 1)


def draw_corner(posterior: Posterior, names: Sequence[str]) -> Figure:
    """Contours hold 50% and 95% of the draws."""
    fit, count = posterior.fit, len(names)
    width = COLUMN if count <= 3 else max(PAGE, 0.53 * count + _MARGIN)
    figure = ShownFigure(figsize=(width, width))
    if not names:
        return figure
    draws = np.column_stack([posterior.draws[name].ravel() for name in names])
    ranges = np.quantile(draws, [0.001, 0.999], axis=0).T
    ranges = np.where(np.diff(ranges) > 0, ranges, np.array([draws.min(0), draws.max(0)]).T)
    colour = BLUE if posterior.trusted else DARK
    corner_library().corner(
        draws,
        fig=figure,
        bins=26 if len(draws) > 4000 else 18,
        range=ranges,
        axes_scale=[
            "log" if is_logarithmic(fit, n, r) else "linear"
            for n, r in zip(names, ranges, strict=True)
        ],
        color=colour,
        levels=(0.5, 0.95),
        smooth=0.9,
        quiet=True,
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        no_fill_contours=True,
        contour_kwargs={"linewidths": 0.5},
        contourf_kwargs={"colors": [to_rgba(colour, alpha) for alpha in (0, 0.25, 0.7)]},
        hist_kwargs={"histtype": "stepfilled", "alpha": 0.6},
    )
    grid = np.reshape(np.array(figure.axes, dtype=object), (count, count))
    cell, size = (width - _MARGIN - 0.15) / count, 6 if count > 8 else 7
    for (row, column), axes in np.ndenumerate(grid):
        axes.set_visible(column <= row)
        # Ticks are most of the drawing time, so only the outer panels have any.
        for axis, name, outer in (
            (axes.xaxis, names[column], row == count - 1),
            (axes.yaxis, names[row], column == 0 and row > 0),
        ):
            axis.set_visible(outer)
            if outer:
                quantity_axis(axis, fit, name, 3 if cell < 1 else 4)
                axis.set_label_text(_label(name), fontsize=size + 1)
        if row == count - 1 or column == 0:
            axes.tick_params(labelsize=size, length=2, pad=1.5)
            axes.tick_params(axis="x", labelrotation=90)
            axes.tick_params(axis="y", labelrotation=0)
    edge, end = (_MARGIN + 0.1) / width, 1 - 0.2 / width
    figure.subplots_adjust(edge, edge, end, end, wspace=0.08, hspace=0.08)
    figure.align_labels([*grid[-1], *grid[1:, 0]])
    return figure


def corner_figure(view: View) -> Figure:
    """The quantities that fit on a page."""
    assert view.stored.posterior
    return draw_corner(view.stored.posterior, most_informed(view.stored.posterior))
