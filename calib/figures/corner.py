"""Corner plots. corner draws the posterior; the priors, the fit and the titles go over it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from inspect import signature
from itertools import combinations
from types import ModuleType
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from calib.figures.draws import PRIOR_STYLE, at_one, colour_of, prior_draws, share_at_one
from calib.figures.scales import is_logarithmic, quantity_axis
from calib.figures.selection import in_full, leading
from calib.figures.style import COLUMN, PAGE, RED, ShownFigure, symbol
from calib.findings.parameters import summary_texts
from calib.findings.view import View, present
from calib.models.roles import Role
from calib.problem.arrays import Floats
from calib.sampling.records import Posterior

#: The share of the draws within each contour.
LEVELS = (0.5, 0.95)
BINS = 20
#: A pair is smoothed over this share of its thinnest standard deviation, which widens it by 8%.
SMOOTHING = 0.4
#: As a share of a panel. Less would be thinner than the contour's own line.
LEAST_SMOOTHING = 0.006
#: Fewer draws below order 1 stand as dots, not as contours.
FEWEST_DRAWS = 200
#: In inches: the room for labels, what dates need beyond that, and the smallest panel.
_MARGIN, _DATES, _SMALLEST_CELL = 0.72, 0.25, 0.48
_DIAMOND: dict[str, Any] = {"color": RED, "mec": "white", "mew": 0.5, "marker": "D"}


def corner_library() -> ModuleType:
    """corner, which is imported only when it is needed, since it imports pyplot and ArviZ."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ's daily notice
        return import_module("corner")


def corner_options() -> list[str]:
    """The names of corner's options. It passes over any other without a word."""
    corner = corner_library()
    return [*signature(corner.corner).parameters, *signature(corner.hist2d).parameters]


def _extent(posterior: Posterior, name: str) -> tuple[tuple[float, float], str]:
    """An axis' range and scale: nearly all draws, and the fit unless that would crush them."""
    fit = posterior.fit
    prior, ends = fit.free[name], np.quantile(posterior.draws[name], [0.002, 0.998])
    if ends[0] == ends[1]:
        ends = np.array([prior.low, prior.high])
    log = is_logarithmic(fit, name, ends)
    scaled, restored = (np.log, np.exp) if log else (np.asarray, np.asarray)
    (low, high), fitted = scaled(ends), float(scaled(fit.values.get(name, np.nan)))
    if abs(fitted - (low + high) / 2) < 1.5 * (high - low):
        low, high = min(low, fitted), max(high, fitted)
    room = 0.06 * (high - low)
    low, high = np.clip(restored([low - room, high + room]), prior.low, prior.high)
    return (low, high), "log" if log else "linear"


def smoothing(places: Floats) -> dict[str, Any]:
    """corner's `bins` and `smooth` for one pair, whose `places` run from 0 to 1 across the panel.

    corner smooths alike in every direction, so one width for all pairs would fatten thin ridges.
    A ridge may be bent, so its width is taken from the area that it covers. Of n normal draws, a
    share q have five neighbours within a distance d, where n·d²·(1 - q)/10 is the product of the
    two standard deviations.
    """
    spread = np.unique(places, axis=0)
    thinnest = 0.15
    if len(spread) > 30:
        across, along = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(spread.T))))
        some = spread[:: len(spread) // 500 + 1]
        shares = np.array([0.5, 0.9])  # the core tells the area of a plateau, the edge of a tail
        nearest = np.quantile(KDTree(spread).query(some, 6)[0][:, -1], shares)
        thinnest = min(across, max(len(spread) * nearest**2 * (1 - shares) / 10) / along)
    widths = np.full(2, max(SMOOTHING * thinnest, LEAST_SMOOTHING))
    bins = np.clip(2 / widths, 30, 160).astype(int)
    return {"bins": list(bins), "smooth": list(widths * bins)}


def _places(axes: Axes, points: Floats) -> Floats:
    return (axes.transScale + axes.transLimits).transform(points)


def _draw_pair(
    axes: Axes, posterior: Posterior, pair: tuple[str, str], options: dict[str, Any]
) -> None:
    """An order's draws at exactly 1 have no density, and stand as a line beside the contours."""
    draws = np.array([posterior.draws[name].ravel() for name in pair])
    massed = np.array([at_one(posterior.fit, n, x) for n, x in zip(pair, draws, strict=True)])
    for ones in massed[massed.mean(axis=1) >= 0.01]:
        ends = np.quantile(draws[:, ones], [0.025, 0.975], axis=1)
        ends[:, massed[:, ones].all(axis=1)] = 1
        axes.plot(*ends.T, color=options["color"], lw=2, solid_capstyle="butt", clip_on=False)
    draws = draws[:, ~massed.any(axis=0)]
    if massed.any() and draws.shape[1] < FEWEST_DRAWS:
        axes.plot(*draws, ".", color=options["color"], ms=2, mew=0, alpha=0.7)
        return
    own = smoothing(_places(axes, draws.T))
    if "bins" in options:
        own["smooth"] = np.divide(own["smooth"], own["bins"]) * options["bins"]
    panel = {
        "range": [axes.get_xlim(), axes.get_ylim()],
        "axes_scale": [axes.get_xscale(), axes.get_yscale()],
    }
    corner_library().hist2d(*draws, ax=axes, **own | options | panel)


def _draw_prior(axes: Axes, posterior: Posterior, name: str, bins: int, density: bool) -> None:
    """In the bins and on the scale of corner's histogram."""
    if posterior.fit.roles[name].role == Role.KNOT:  # its prior depends on its neighbours
        return
    spaced = np.geomspace if axes.get_xscale() == "log" else np.linspace
    edges, prior = spaced(*axes.get_xlim(), bins + 1), prior_draws(posterior.fit, name)
    shares = np.histogram(prior, edges)[0] / len(prior)
    heights = shares / np.diff(edges) if density else shares * posterior.draws[name].size
    axes.stairs(heights, edges, fill=True, zorder=0, **PRIOR_STYLE)
    axes.set_ylim(top=max(axes.get_ylim()[1], 1.1 * heights.max()))


def _mark_fit(grid: np.ndarray, fitted: list[float], size: float) -> None:
    """The noise has no least-squares value, and is NaN."""
    style: dict[str, Any] = {"clip_on": False, "zorder": 4}
    shown = []
    for k, value in enumerate(fitted):
        axes = grid[k, k]
        low, high = axes.get_xlim()
        if low <= value <= high:
            axes.axvline(value, color=RED, ls="--", lw=0.9, **style)
            shown.append(k)
        elif np.isfinite(value):
            place, arrow = (1, ">") if value > high else (0, "<")
            axes.plot(place, 0.5, arrow, color=RED, ms=4, transform=axes.transAxes, **style)
    for column, row in combinations(shown, 2):
        grid[row, column].plot(fitted[column], fitted[row], ms=size, **_DIAMOND, **style)


def _title(posterior: Posterior, name: str, label: str) -> str:
    """The median and the 95% interval, if they are results."""
    if not posterior.trusted:
        return label + share_at_one(posterior, name)
    median, low, high = summary_texts(posterior.fit, name, posterior.marginals[name])
    interval = f"\n({low} to {high})" if low != high else ""
    return f"{label} = {median}{interval}{share_at_one(posterior, name)}"


def _fills(colour: Any, count: int) -> list[tuple[Any, float]]:
    """From outside all of `count` contours to inside the innermost."""
    return [(colour, 0.65 * (k / count) ** 1.5) for k in range(count + 1)]


def _legend(figure: Figure, colour: Any, levels: Sequence[float], size: float) -> None:
    handles = {
        "posterior": Patch(fc=(colour, 0.3), ec=colour, lw=0.9),
        "prior": Patch(**PRIOR_STYLE),
        "least squares": Line2D([], [], ls="--", lw=0.9, ms=4.5 * bool(levels), **_DIAMOND),
    }
    for share, fill in zip(levels, _fills(colour, len(levels) or 1)[::-1], strict=False):
        handles[f"{share:.0%} of the draws"] = Patch(fc=fill, ec=colour, lw=0.4)
    place = (1, 0.98 - 0.1 / figure.get_figheight())  # under any mark
    figure.legend(handles.values(), handles, bbox_to_anchor=place, fontsize=size, handlelength=2)


@dataclass(frozen=True)
class _Layout:
    """A journal's column or page, where corner would take two inches a panel. All is in inches
    but for the font's `size`."""

    count: int
    width: float
    margin: float
    cell: float
    size: float
    spare: float  #: the part of the margin that a label's second line takes

    @classmethod
    def of(cls, titles: Sequence[str], labels: Sequence[str], dated: bool) -> "_Layout":
        spare = 0.15 * any("\n" in label for label in labels)
        count, margin = len(titles), _MARGIN + _DATES * dated + spare
        width = COLUMN if count <= 3 else max(PAGE, _SMALLEST_CELL * count + 2 * margin)
        size = 6 if count == 3 or count > 8 else 8 if count in (4, 5) else 7
        # A title may run on over the empty triangle, but the last one needs room of its own.
        last = 0.55 * size / 72 * max(map(len, titles[-1].split("\n")[1:]), default=0)
        cell = min(
            (width - margin - 0.15) / count, (width - margin - last) / max(count - 1, 1), 1.6
        )
        return cls(count, width, margin, cell, size, spare)

    @property
    def height(self) -> float:
        return self.margin + self.count * self.cell + 0.5

    def arrange(self, figure: Figure) -> None:
        near, far = self.margin, self.margin + (self.count - 0.1) * self.cell
        width, height = self.width, self.height
        figure.subplots_adjust(near / width, near / height, far / width, far / height, 0.11, 0.11)


def _ticks(axis: Axis, posterior: Posterior, name: str, layout: _Layout) -> None:
    """Numbers as in the other figures, and dates as dates."""
    low, high = axis.get_view_interval()
    quantity_axis(axis, posterior.fit, name, 3 if layout.cell < 0.7 else 4)
    # A label at the very start of a panel would run into the one that ends its neighbour.
    spaced = np.geomspace if axis.get_scale() == "log" else np.linspace
    first, last = spaced(low, high, 101)[round(min(6 / layout.cell, 15))], high + 1e-9 * abs(high)
    axis.set_ticks([tick for tick in axis.get_majorticklocs() if first <= tick <= last])
    axis.set_tick_params(labelsize=layout.size, length=2, pad=1.5)


def _tidy(grid: np.ndarray, posterior: Posterior, names: Sequence[str], layout: _Layout) -> None:
    """Ticks are most of the drawing time, so only the outer panels keep theirs."""
    for (row, column), axes in np.ndenumerate(grid):
        axes.set_visible(column <= row)
        axes.xaxis.set_visible(row == len(names) - 1)
        axes.yaxis.set_visible(column == 0 < row)
    for k, name in enumerate(names):
        _ticks(grid[-1, k].xaxis, posterior, name, layout)
        if k:
            _ticks(grid[k, 0].yaxis, posterior, name, layout)
            grid[k, 0].tick_params(axis="y", labelrotation=0)
        grid[-1, k].tick_params(axis="x", labelrotation=90 if layout.cell < 0.7 else 45)


def _defaults(
    posterior: Posterior, names: Sequence[str], colour: Any, levels: Sequence[float]
) -> dict[str, Any]:
    ranges, scales = zip(*(_extent(posterior, name) for name in names), strict=True)
    return {
        "range": ranges,
        "axes_scale": scales,
        "color": colour,
        "levels": levels,
        "plot_datapoints": False,
        "plot_density": False,
        "fill_contours": True,
        "no_fill_contours": True,  # no white beneath the fill
        "contourf_kwargs": {"colors": _fills(colour, len(levels))},
        "contour_kwargs": {"linewidths": 0.4},
        "quiet": True,
    }


def draw_corner(posterior: Posterior, names: Sequence[str], **given: Any) -> Figure:
    """What is `given` goes to corner, in place of calib's own choices."""
    if not names:
        return ShownFigure(figsize=(COLUMN, COLUMN))
    fit, count = posterior.fit, len(names)
    labels = given.get("labels") or [symbol(name, fit.roles) for name in names]
    titles = [_title(posterior, name, label) for name, label in zip(names, labels, strict=True)]
    broken = [x if len(x) < 16 else x.replace("(", "\n(", 1) for x in labels]
    layout = _Layout.of(titles, broken, any(fit.free[name].dated for name in names))
    colour, levels = given.get("color") or colour_of(posterior), sorted(given.get("levels", LEVELS))
    options = _defaults(posterior, names, colour, levels) | given
    # An option that places anything leaves the whole layout to corner.
    own_layout = not {"fig", "reverse", "max_n_ticks", "top_ticks", "use_math_text"} & set(given)
    size = (layout.width, layout.height) if own_layout else (2 * count + 1.5,) * 2
    figure = options.pop("fig", None) or ShownFigure(figsize=size)
    outline = {"bins": BINS, "labels": labels}
    if own_layout:
        outline |= {"labels": broken, "max_n_ticks": 0}  # `_tidy` makes the few that are needed
        outline["labelpad"] = (layout.margin - layout.spare - 0.2 - 0.08 * (count <= 3)) / (
            0.9 * layout.cell
        ) - 0.3
        outline["label_kwargs"] = {"size": layout.size + 1}
    if given.get("smooth1d") is None:
        outline["hist_kwargs"] = {"histtype": "stepfilled", "fc": (colour, 0.3), "ec": colour}
    draws = np.column_stack([posterior.draws[name].ravel() for name in names])
    no_pairs = dict.fromkeys(("plot_datapoints", "plot_density", "plot_contours"), False)
    corner_library().corner(draws, fig=figure, **outline | options | no_pairs)

    grid = np.array(figure.axes).reshape(count, count)
    grid = grid[::-1, ::-1] if given.get("reverse") else grid
    bins = np.broadcast_to(given.get("bins", BINS), count)
    for column, row in combinations(range(count), 2):
        chosen = {"bins": bins[[column, row]]} if "bins" in given else {}
        _draw_pair(grid[row, column], posterior, (names[column], names[row]), options | chosen)
    bins = np.round(bins * np.asarray(given.get("hist_bin_factor", 1))).astype(int)
    density = given.get("hist_kwargs", {}).get("density", False)
    for k, name in enumerate(names):
        _draw_prior(grid[k, k], posterior, name, bins[k], density)
        if "show_titles" not in given:
            grid[k, k].set_title(titles[k], loc="left", y=1, size=layout.size, pad=3)
    _mark_fit(grid, [fit.values.get(name, np.nan) for name in names], 3 + 1.5 * (layout.cell > 0.7))
    if own_layout:
        layout.arrange(figure)
        _tidy(grid, posterior, names, layout)
        contours = levels if count > 1 and given.get("plot_contours", True) else []
        _legend(figure, colour, contours, layout.size if layout.width == COLUMN else 8)
    return figure


def corner_figure(view: View) -> Figure:
    """For a paper."""
    posterior = present(view.stored.posterior)
    return draw_corner(posterior, leading(posterior))


def full_corner_figure(view: View) -> Figure:
    """For its supplement."""
    posterior = present(view.stored.posterior)
    return draw_corner(posterior, in_full(posterior))
