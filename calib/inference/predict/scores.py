"""Score probabilistic forecasts, and the two baselines that a model should beat."""

import numpy as np
from scipy import stats

from calib.inference.arrays import Floats

#: The median, between the ends of the 95%, 80% and 50% intervals.
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
TREND_POINTS = 10


def weighted_interval_score(observed: float, quantiles: Floats) -> float:
    """Bracher et al. (2021), as twice the mean quantile loss; lower is better."""
    misses = observed - quantiles
    return float(2 * np.mean(misses * (LEVELS - (misses < 0))))


def _logged(values: Floats) -> tuple[Floats, float]:
    shift = 0.0 if values.min() > 0 else 1 - float(values.min())
    return np.log(values + shift), shift


def _unlogged(centre: Floats, spread: Floats, freedom: int, values: Floats) -> Floats:
    quantiles = np.exp(centre[:, None] + spread[:, None] * stats.t.ppf(LEVELS, freedom))
    return np.maximum(quantiles - _logged(values)[1], 0 if values.min() >= 0 else -np.inf)


def last_value(times: Floats, values: Floats, ahead: Floats) -> Floats:
    """Quantiles, (ahead, LEVELS), of a random walk in the logarithm from the last value."""
    logs, _ = _logged(values)
    variance = np.mean(np.diff(logs) ** 2 / np.diff(times))
    spread = np.sqrt(variance * (ahead - times[-1]))
    return _unlogged(np.full(len(ahead), logs[-1]), spread, len(times) - 1, values)


def log_linear(times: Floats, values: Floats, ahead: Floats) -> Floats:
    """Likewise of a straight line through the logarithms of the last TREND_POINTS values."""
    times, values = times[-TREND_POINTS:], values[-TREND_POINTS:]
    logs, _ = _logged(values)
    x, new = times - times.mean(), ahead - times.mean()
    slope = x @ logs / (x @ x)
    variance = np.sum((logs - logs.mean() - slope * x) ** 2) / (len(x) - 2)
    spread = np.sqrt(variance * (1 + 1 / len(x) + new**2 / (x @ x)))
    return _unlogged(logs.mean() + slope * new, spread, len(x) - 2, values)


BASELINES = {"last value": last_value, "log-linear": log_linear}
