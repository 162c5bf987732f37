"""How far the data have narrowed each prior. Figures ask this too, so it imports no solver."""

from collections.abc import Mapping

import numpy as np

from calib.problem.arrays import Floats
from calib.problem.priors import Space


def narrowing(space: Space, draws: Mapping[str, Floats]) -> dict[str, float]:
    """Each quantity's posterior spread as a share of its prior's, on the prior's own scale."""
    points = space.points(np.column_stack([draws[name].ravel() for name in space.names]))
    evenly = np.tile((np.arange(1000)[:, None] + 0.5) / 1000, len(space))
    ratios = np.std(points, axis=0) / space.from_uniform(evenly).std(axis=0)
    return dict(zip(space.names, ratios.tolist(), strict=True))
