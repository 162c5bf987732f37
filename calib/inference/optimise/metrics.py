"""How far a curve lies from a series, and whether its errors follow one another."""

from typing import NamedTuple

import numpy as np

from calib.inference.arrays import Floats


class Metrics(NamedTuple):
    """The errors of a curve."""

    n: int
    mean_relative_error: float  #: a fraction, over the observations that are not zero
    rmse: float
    zeros: int  #: the observations that the mean relative error leaves out


def relative_errors(observed: Floats, fitted: Floats) -> Floats:
    """|fitted - observed| / |observed|, and NaN where the observation is zero."""
    return np.abs(fitted - observed) / np.where(observed == 0, np.nan, np.abs(observed))


def metrics_of(observed: Floats, fitted: Floats) -> Metrics:
    """The papers' measure and the root mean square."""
    zero = observed == 0
    return Metrics(
        n=len(observed),
        mean_relative_error=float(relative_errors(observed, fitted)[~zero].mean()),
        rmse=float(np.sqrt(np.mean((fitted - observed) ** 2))),
        zeros=int(zero.sum()),
    )


def lag_one(residuals: Floats, gaps: Floats) -> tuple[float, int]:
    """The correlation of residuals one period apart, and the number of such pairs."""
    adjacent = gaps[1:] < 1.5
    centred = residuals - residuals.mean()
    before, after = centred[:-1][adjacent], centred[1:][adjacent]
    size = np.sqrt((before @ before) * (after @ after))
    return float(before @ after / size) if size > 0 else 0.0, int(adjacent.sum())
