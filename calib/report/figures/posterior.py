"""The posterior one quantity at a time: its chains, and how far it narrows the prior."""

import numpy as np
from matplotlib.figure import Figure

from calib.inference.arrays import Floats
from calib.inference.mcmc.records import Posterior
from calib.inference.optimise.records import Prior
from calib.report.scales import is_logarithmic, quantity_axis
from calib.report.style import BLUE, DARK, GREY, PAGE, PALETTE, RED, legend_below, panels, symbol
from calib.report.view import View, present

WALKERS_SHOWN = 3


def _named(posterior: Posterior) -> list[str]:
    return [k for k in posterior.marginals if not posterior.fit.roles[k].role.is_coefficient]


def trace_figure(view: View) -> Figure:
    """Each ensemble's spread over the kept steps, and a few of its walkers."""
    posterior = present(view.stored.posterior)
    names, marginals = _named(posterior), posterior.marginals
    if coefficients := [name for name in marginals if name not in names]:
        names.append(min(coefficients, key=lambda name: marginals[name].ess_bulk))
    figure, grid = panels(len(names), 3, PAGE, 1.15)
    steps = np.linspace(posterior.warm_up, posterior.steps, posterior.kept + 1)[1:]
    for place, (axes, name) in enumerate(zip(grid, names, strict=True)):
        draws = posterior.walks(name)
        for number, walkers in enumerate(draws):
            colour = PALETTE[number % len(PALETTE)]
            low, high = np.quantile(walkers, [0.05, 0.95], axis=0)
            axes.fill_between(steps, low, high, color=colour, alpha=0.2, lw=0)
            axes.plot(steps, walkers[:WALKERS_SHOWN].T, color=colour, lw=0.35)
        if is_logarithmic(view.fit, name, draws):
            axes.set_yscale("log")
        quantity_axis(axes.yaxis, view.fit, name, 3)
        axes.set_xmargin(0)
        axes.set_title(symbol(name), pad=2)
        if place < len(names) - 3:
            axes.set_xticks([])
        else:
            axes.locator_params(axis="x", nbins=3)
            axes.set_xlabel("step")
    return figure


def _density(prior: Prior, values: Floats) -> Floats:
    """The prior's density on its own scale, up to a constant."""
    if prior.sd is None or prior.median is None:
        return np.ones(len(values))
    away = np.log(values / prior.median) if prior.log else values - prior.median
    return np.exp(-0.5 * (away / prior.sd) ** 2)


def prior_figure(view: View) -> Figure:
    """Each sampled quantity over the whole of its bounds."""
    posterior = present(view.stored.posterior)
    names, colour = _named(posterior), BLUE if posterior.trusted else DARK
    figure, grid = panels(len(names), 4, PAGE, 1.1)
    for axes, name in zip(grid, names, strict=True):
        prior, draws = view.fit.free[name], posterior.draws[name].ravel()
        spaced = np.geomspace if prior.log else np.linspace
        x = spaced(prior.low, prior.high, 120)
        density = _density(prior, x)
        axes.fill_between(x, 0.4 * density / density.max(), fc=(GREY, 0.4), lw=0, label="prior")
        low, high = (draws.min(), draws.max()) if np.ptp(draws) else (prior.low, prior.high)
        counts, edges = np.histogram(draws, spaced(low, high, 31))
        # The outline keeps a very narrow posterior visible.
        tops = counts / counts.max()
        axes.stairs(tops, edges, fill=True, fc=(colour, 0.6), ec=colour, lw=0.6, label="posterior")
        if (value := view.fit.values.get(name)) is not None:
            axes.plot(
                value, 0, "^", color=RED, ms=4, clip_on=False, zorder=5, label="least squares"
            )
        if is_logarithmic(view.fit, name, x):
            axes.set_xscale("log")
        axes.set(xlim=(prior.low, prior.high), ylim=(0, 1.05), yticks=[], xlabel=symbol(name))
        axes.spines["left"].set_visible(False)
        quantity_axis(axes.xaxis, view.fit, name, 3)
    legend_below(figure, 3)
    return figure
