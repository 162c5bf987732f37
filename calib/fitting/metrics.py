"""How far a curve lies from a series, and whether its errors follow one another."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from calib.problem.arrays import Floats

if TYPE_CHECKING:  # reading results needs no model
    from calib.problem.problem import Problem


class Metrics(NamedTuple):
    """The errors of a curve."""

    n: int
    mean_relative_error: float  #: a fraction, over the observations that are not zero
    rmse: float
    zeros: int  #: the observations that the mean relative error leaves out
    mae: float = math.nan  #: the mean absolute error
    bias: float = math.nan  #: the mean of the curve less the data
    r2: float = math.nan  #: one less the squared errors over those of the data's own mean


#: The errors that tables give and that a paper may claim, by what a sentence calls them.
MEASURES = {
    "mean_relative_error": "mean relative error",
    "rmse": "RMSE",
    "mae": "MAE",
    "bias": "bias",
    "r2": "R²",
}


def relative_errors(observed: Floats, fitted: Floats) -> Floats:
    """|fitted - observed| / |observed|, and NaN where the observation is zero."""
    return np.abs(fitted - observed) / np.where(observed == 0, np.nan, np.abs(observed))


def metrics_of(observed: Floats, fitted: Floats) -> Metrics:
    """A measure that the values leave undefined is NaN, as R² is for a single one."""
    zero, errors = observed == 0, fitted - observed
    relative = relative_errors(observed, fitted)[~zero]
    squares = float(np.mean(errors**2))
    return Metrics(
        n=len(observed),
        mean_relative_error=float(relative.mean()) if len(relative) else math.nan,
        rmse=math.sqrt(squares),
        zeros=int(zero.sum()),
        mae=float(np.abs(errors).mean()),
        bias=float(errors.mean()),
        r2=1 - squares / float(observed.var()) if np.ptp(observed) else math.nan,
    )


def quoted_metrics(problem: "Problem", curves: Sequence[Floats]) -> Metrics:
    """Over all case series, from a curve for each observation. Surveys are in percent, and so
    count only where there is nothing else."""
    quoted = problem.case_series or problem.observations
    data = [observation.data for observation in quoted]
    return metrics_of(np.concatenate(data), np.concatenate(curves[: len(quoted)]))


def smoothed(observed: Floats) -> Floats:
    """A plain smoother: the mean of up to two neighbours on each side, without the value itself."""
    window = np.array([1.0, 1, 0, 1, 1])
    sums, counts = (np.convolve(x, window)[2:-2] for x in (observed, np.ones(len(observed))))
    return sums / counts


def misfit(observed: Floats, fitted: Floats) -> float:
    """The curve's total distance from the data over the smoother's. Near 1, it follows them."""
    rounding = 1e-9 * np.abs(observed).sum()
    distance, usual = (np.abs(curve - observed).sum() for curve in (fitted, smoothed(observed)))
    return float((distance + rounding) / (usual + rounding))


def excess(observed: Floats, fitted: Floats) -> float:
    """The difference of those two distances, as a share of the data's total."""
    distance, usual = (np.abs(curve - observed).sum() for curve in (fitted, smoothed(observed)))
    return float((distance - usual) / np.abs(observed).sum())


class Criteria(NamedTuple):
    """Information criteria; lower is better."""

    aicc: float
    bic: float


def criteria(log_likelihood: float, quantities: float, size: int) -> Criteria:
    """Noise parameters count as quantities. AICc is infinite with too few observations."""
    spare = size - quantities - 1
    small_sample = 2 * quantities * (quantities + 1) / spare if spare > 0 else math.inf
    return Criteria(
        2 * quantities - 2 * log_likelihood + small_sample,
        quantities * math.log(size) - 2 * log_likelihood,
    )


def lag_one(residuals: Floats, gaps: Floats) -> tuple[float, int]:
    """The correlation of residuals one period apart, and the number of such pairs."""
    adjacent = gaps[1:] < 1.5
    centred = residuals - residuals.mean()
    before, after = centred[:-1][adjacent], centred[1:][adjacent]
    size = np.sqrt((before @ before) * (after @ after))
    return float(before @ after / size) if size > 0 else 0.0, int(adjacent.sum())
