"""Find the separate modes among a posterior's draws."""

from dataclasses import dataclass

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.problem.priors import Space

#: Densities are measured over windows that hold this share of all draws, or this many at least.
WINDOW_SHARE, MIN_WINDOW = 0.01, 50
#: Two groups are separate if both are this many times as dense as some stretch between them.
#: Chance alone makes valleys up to about 6 deep among the draws of a converged run.
VALLEY_DEPTH = 10.0


@dataclass(frozen=True)
class SeparateMode:
    """A group of draws with few others between it and the rest."""

    weight: float  #: its share of the posterior
    centre: dict[str, float]  #: each sampled quantity's median within it
    #: The quantity in which it differs most from the other draws; None if there are no others.
    differs_in: str | None = None


def _valley(values: Floats, window: int) -> tuple[float, float]:
    """The depth of the deepest valley in the density of some values, and where it lies."""
    ordered = np.sort(values)
    # Windows are narrow where the density is high.
    widths = ordered[window:] - ordered[:-window] + 1e-300
    before = np.minimum.accumulate(widths)[: -2 * window]
    after = np.minimum.accumulate(widths[::-1])[::-1][2 * window :]
    depths = widths[window:-window] / np.maximum(before, after)
    start = window + int(np.argmax(depths))
    widest = start + int(np.argmax(np.diff(ordered[start : start + window + 1])))
    return float(depths.max()), float(ordered[widest])


def _groups(points: Floats, window: int) -> list[Floats]:
    """Split the draws at valleys along any quantity or principal axis, again and again."""
    if len(points) <= 3 * window:
        return [points]
    standard = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    views = np.hstack([standard, standard @ np.linalg.eigh(standard.T @ standard)[1]]).T
    depths, places = np.transpose([_valley(view, window) for view in views])
    deepest = np.argmax(depths)
    if depths[deepest] < VALLEY_DEPTH:
        return [points]
    below = views[deepest] <= places[deepest]
    return _groups(points[below], window) + _groups(points[~below], window)


def separate_modes(space: Space, points: Floats) -> tuple[SeparateMode, ...]:
    """The modes of draws in the unit cube, (n, quantities), the heaviest first.

    A mode with less than about 1% of the draws is not told apart.
    """
    window = max(int(WINDOW_SHARE * len(points)), MIN_WINDOW)
    groups = sorted(_groups(points, window), key=len, reverse=True)
    modes = []
    for k, group in enumerate(groups):
        middle, differs_in = np.median(group, axis=0), None
        if len(groups) > 1:
            rest = np.vstack(groups[:k] + groups[k + 1 :])
            spread = np.sqrt(group.var(axis=0) + rest.var(axis=0)) + 1e-300
            differs_in = space.names[np.argmax(np.abs(middle - np.median(rest, axis=0)) / spread)]
        centre = dict(zip(space.names, space.values(middle).tolist(), strict=True))
        modes.append(SeparateMode(len(group) / len(points), centre, differs_in))
    return tuple(modes)
