"""What the likelihood says: profiles, the order's bootstrap, and the ranking of studies."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from calib.report.current import Record, Results, column
from calib.report.numbers import shown
from calib.report.scales import quantity_scale
from calib.report.sheet import Frame, Sheet, frame_of, grid, name_panel, short
from calib.report.style import BLUE, GREY, RED, symbol
from calib.stages.words import probability

MAX_RANKED = 30


def _profiles(results: Results, title: str, record: Record, peak: float) -> Figure:
    profiles, cutoff = record["profiles"], record["cutoff"]
    key = (
        "Height is the fall in log-likelihood from its maximum, with all other fitted quantities "
        "refitted. An interval that reaches a bound is unbounded on that side."
    )
    if cutoff is None:
        key += " There are too few observations for any 95% limit."
    columns = min(len(profiles), 3)
    sheet = Sheet(
        frame_of(results, title, posterior=False, key=key),
        grid(len(profiles), columns),
        height=2.8 if len(profiles) == 1 else 1.7,
        margins=(0.6, 0.3, 0.28),
        legend_rows=1,
    )
    top = 2.5 * (cutoff or 2)
    for k, (axes, (name, entry)) in enumerate(zip(sheet.panels, profiles.items(), strict=True)):
        scale, free = quantity_scale(results, name), results["fit"]["free"][name]
        x = scale.place(entry["values"])
        falls = peak - np.array(entry["log_likelihood"], dtype=float)
        axes.plot(x, falls, "o-", color=BLUE, ms=3, lw=1.2, label="profile")
        if (failed := np.isnan(falls)).any():
            axes.plot(x[failed], [0.95 * top] * failed.sum(), "x", color=RED, label="no solution")
        opened = [end for end in ("low", "high") if entry[end] is None]
        low, high = scale.place(
            [(free if end in opened else entry)[end] for end in ("low", "high")]
        )
        axes.axvspan(low, high, color=(BLUE, 0.12), lw=0, label="95% interval")
        if cutoff is not None:
            axes.axhline(cutoff, color="black", lw=0.7, linestyle="--", label="95% limit")
        axes.set_ylim(-0.04 * top, top)
        axes.locator_params(axis="y", nbins=4, integer=True)
        scale.label(axes.xaxis, 8 if columns == 1 else 3)
        name_panel(axes, symbol(name))
        if "high" in opened and results.ends_at_one(name):
            opened.remove("high")
        if opened:
            side = {"low": " below", "high": " above"}[opened[0]] * (len(opened) == 1)
            axes.text(1, 1.04, f"unbounded{side}", transform=axes.transAxes, ha="right", size=7)
        if k % columns == 0:
            axes.set_ylabel("fall in log-likelihood", size=8)
    sheet.legend(4)
    return sheet.figure


def order_figure(results: Results) -> Figure:
    """Each free order's profile, under the verdict."""
    evidence = results["evidence"]
    order = evidence["order"]
    title = f"is the order below 1? {order['verdict'].capitalize()}"
    return _profiles(results, title, order, evidence["maximum"]["log_likelihood"])


def profile_figure(results: Results) -> Figure:
    """Every fitted quantity's profile."""
    record = results["profiles"]
    return _profiles(results, "profile likelihoods", record, record["maximum"]["log_likelihood"])


def bootstrap_figure(results: Results) -> Figure:
    """The observed statistic among those of series simulated at order 1."""
    record = results["bootstrap"]
    statistics = np.array(record["statistics"], dtype=float)
    solved = np.sort(statistics[np.isfinite(statistics)])
    key = "The p-value is about the curve's height where the upright line meets it."
    if failed := len(statistics) - len(solved):
        key += f" {failed} series could not be fitted, and count as larger than any other."
    frame = frame_of(results, "the order's test by bootstrap", posterior=False, key=key)
    sheet = Sheet(frame, height=2.8, legend_rows=1)
    (axes,) = sheet.panels
    shares = 1 - np.arange(len(solved) + 1) / len(statistics)
    label = f"{len(statistics)} series simulated at order 1"
    axes.step([0, *solved], shares, where="post", color=BLUE, label=label)
    if record["statistic"] is not None:
        axes.axvline(
            record["statistic"], color=RED, label=f"observed: {shown(record['statistic'])}"
        )
    axes.axhline(0.05, color="black", lw=0.7, linestyle="--", label="5% level")
    axes.set(
        ylim=(0, 1),
        xlabel="twice the gain in log-likelihood over order 1",
        ylabel="share with a larger gain",
    )
    name_panel(axes, f"{record['verdict'].capitalize()} ({probability(record['p_value'])})")
    sheet.legend(3)
    return sheet.figure


def comparison_figure(rankings: Sequence[Record], studies: Mapping[str, Results]) -> Figure:
    """A panel for each set of observations: how far each study is behind the best."""
    ranked = [studies[row["study"]] for ranking in rankings for row in ranking["studies"]]
    marks = list(dict.fromkeys(mark for each in ranked for mark in each.marks(posterior=False)))
    key = "Lower is better, and under 2 is too close to choose."
    key += " Panels cannot be compared." * (len(rankings) > 1)
    notes = dict.fromkeys([key, *(caveat for each in ranked for caveat in each.caveats)])
    longest = min(max(len(ranking["studies"]) for ranking in rankings), MAX_RANKED)
    sheet = Sheet(
        Frame("Which model?", marks, list(notes)),
        grid(len(rankings), 1),
        height=0.9 + 0.3 * longest,
        margins=(2.1, 0.5, 0.3),
        legend_rows=1,
    )
    for axes, ranking in zip(sheet.panels, rankings, strict=True):
        rows = ranking["studies"][:MAX_RANKED]
        y = np.arange(len(rows))
        axes.axvspan(0, 2, color=(GREY, 0.25), lw=0)
        axes.plot(column(rows, "delta_aicc"), y - 0.1, "o", color=BLUE, label="AICc")
        axes.plot(column(rows, "delta_bic"), y + 0.1, "s", color=RED, mfc="none", label="BIC")
        axes.set_yticks(y, [short(row["study"], 30) for row in rows])
        axes.grid(axis="y", color="#e5e5e5")
        axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="difference from the best")
        best = f", best {len(rows)}" * (len(ranking["studies"]) > len(rows))
        name_panel(axes, short(f"{ranking['data']}, {rows[0]['noise']} noise{best}", 70))
    sheet.legend(2)
    return sheet.figure
