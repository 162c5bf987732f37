"""The posterior one quantity at a time: its chains, and how far it narrows the prior."""

import numpy as np
from matplotlib.figure import Figure

from calib.report.current import Floats, Record, Results
from calib.report.scales import quantity_scale
from calib.report.sheet import Sheet, frame_of, grid, name_panel
from calib.report.style import BLUE, DARK, GREY, PALETTE, RED, symbol

WALKERS_SHOWN = 3


def trace_figure(results: Results) -> Figure:
    """Each ensemble's spread over the kept steps, and a few of its walkers."""
    posterior = results["sample"]
    key = (
        f"Each colour is an independent ensemble: its band holds 90% of its {posterior['walkers']} "
        f"walkers, and its lines follow {WALKERS_SHOWN} of them. Bands that are level and overlap "
        "show convergence. Steps run along the foot; the warm-up is left out."
    )
    frame = frame_of(results, "chains", posterior=True, key=key)
    count = len(results.draws)
    sheet = Sheet(frame, grid(count, 2), height=1.15, margins=(0.7, 0.22, 0.25))
    steps = np.linspace(posterior["warm_up"], posterior["steps"], posterior["kept"] + 1)[1:]
    for k, (axes, (name, draws)) in enumerate(
        zip(sheet.panels, results.draws.items(), strict=True)
    ):
        scale, entry = quantity_scale(results, name), posterior["parameters"][name]
        for number, walkers in enumerate(scale.place(draws)):
            colour = PALETTE[number % len(PALETTE)]
            low, high = np.quantile(walkers, [0.05, 0.95], axis=0)
            axes.fill_between(steps, low, high, color=colour, alpha=0.2, lw=0)
            axes.plot(steps, walkers[:WALKERS_SHOWN].T, color=colour, lw=0.4)
        axes.set_xmargin(0)
        scale.label(axes.yaxis, 3)
        if k < count - 2:
            axes.set_xticks([])
        else:
            axes.locator_params(axis="x", nbins=4)
        name_panel(axes, symbol(name))
        if None not in (entry["rhat"], entry["ess_bulk"], entry["ess_tail"]):
            least = min(entry["ess_bulk"], entry["ess_tail"])
            text = f"R-hat {entry['rhat']:.3f}, ESS {least:,.0f}"
            axes.text(1, 1.05, text, transform=axes.transAxes, ha="right", size=7)
    return sheet.figure


def _prior(free: Record, values: Floats) -> Floats:
    """The prior's density on its own scale, up to a constant."""
    if free["sd"] is None:
        return np.ones(len(values))
    away = np.log(values / free["median"]) if free["log"] else values - free["median"]
    return np.exp(-0.5 * (away / free["sd"]) ** 2)


def prior_figure(results: Results) -> Figure:
    """Each sampled quantity over the whole of its bounds."""
    key = "Each panel spans the bounds. Prior and posterior are each drawn to their own height."
    frame = frame_of(results, "prior and posterior", posterior=True, key=key)
    verdicts = results["evidence"]["determined"]["quantities"]
    sheet = Sheet(
        frame, grid(len(results.draws), 3), height=1.2, margins=(0.45, 0.27, 0.27), legend_rows=1
    )
    for axes, (name, draws) in zip(sheet.panels, results.draws.items(), strict=True):
        free, scale = results["fit"]["free"][name], quantity_scale(results, name)
        values = (np.geomspace if free["log"] else np.linspace)(free["low"], free["high"], 120)
        x, prior, places = scale.place(values), _prior(free, values), scale.place(draws.ravel())
        axes.fill_between(x, 0.4 * prior / prior.max(), color=GREY, alpha=0.4, lw=0, label="prior")
        axes.plot(x, 0.4 * prior / prior.max(), color=DARK, lw=0.5)
        counts, edges = np.histogram(places, 30, (None if np.ptp(places) else (x[0], x[-1])))
        colour = DARK if results.unconverged else BLUE
        # The outline keeps a very narrow posterior visible.
        tops = counts / counts.max()
        axes.stairs(tops, edges, fill=True, fc=(colour, 0.6), ec=colour, lw=0.7, label="posterior")
        if (value := results.values.get(name)) is not None:
            at = scale.place(value)
            axes.plot(at, 0, "^", color=RED, ms=5, clip_on=False, zorder=5, label="least squares")
        axes.set(xlim=(x[0], x[-1]), ylim=(0, 1.05), yticks=[])
        axes.spines["left"].set_visible(False)
        scale.label(axes.xaxis, 4)
        name_panel(axes, symbol(name))
        if not results.unconverged:
            verdict = verdicts[name]["verdict"]
            axes.text(1, 1.08, verdict, transform=axes.transAxes, ha="right", size=7)
    sheet.legend(3)
    return sheet.figure
