"""Draws in a few numbers."""

import numpy as np

from calib.inference.arrays import Floats


def summarise(draws: Floats) -> dict[str, float]:
    """The mean, the standard deviation, the median and the central 95% interval."""
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    return {
        "mean": float(draws.mean()),
        "sd": float(draws.std(ddof=1)),
        "q025": low,
        "median": median,
        "q975": high,
    }
