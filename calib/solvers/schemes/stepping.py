"""Explicit schemes on the uniform grid t = 0, h, 2h, ...

Each takes its constants by state and returns (steps + 1, states), with NaN from any overflow on.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import gamma

Array = NDArray[np.float64]
Rate = Callable[[float, Array], Array]


def adams_bashforth_moulton(
    rate: Rate, initial: Array, orders: Array, step: float, steps: int
) -> Array:
    """The Caputo predictor-corrector of Diethelm, Ford and Freed (2002). Cost grows as steps²."""
    a, lags = orders[:, None], np.arange(steps + 2.0)
    predictor = np.diff(lags**a) * step**a / gamma(a + 1)
    corrector = np.diff(lags ** (a + 1), 2)
    # Oldest first, and the two side by side, so that a step is one product with the history.
    weights = np.stack([predictor[:, :steps], corrector], axis=1)[..., ::-1].copy()
    scale = step**orders / gamma(orders + 2)
    values = np.full((steps + 1, len(initial)), np.nan)
    history = np.empty((len(initial), steps + 1, 1))
    values[0], history[:, 0, 0] = initial, rate(0.0, initial)
    for n in range(steps):
        time = (n + 1) * step
        predicted, remembered = (weights[..., steps - n - 1 :] @ history[:, : n + 1])[..., 0].T
        first = n ** (orders + 1) - (n - orders) * (n + 1) ** orders
        remembered += (first - corrector[:, n]) * history[:, 0, 0]
        corrected = initial + scale * (remembered + rate(time, initial + predicted))
        if not np.isfinite(corrected).all():
            break
        values[n + 1], history[:, n + 1, 0] = corrected, rate(time, corrected)
    return values


def caputo_fabrizio_euler(
    rate: Rate,
    initial: Array,
    local: Array,
    gain: Array,
    step: float,
    steps: int,
    continuous: bool = False,
) -> Array:
    """y[n+1] = y[0] + c·f[n] + g·h·(f[0] + ... + f[n]), from Cui, Liu and Din (2022).

    `local` is c = (1 - a)/B(a), and `gain` is g = a/B(a).
    """
    values = np.full((steps + 1, len(initial)), np.nan)
    values[0] = initial
    weight = gain * step
    accumulated = initial - local * rate(0.0, initial) if continuous else initial
    for n in range(steps):
        slope = rate(n * step, values[n])
        accumulated = accumulated + weight * slope
        following = accumulated + local * slope
        if not np.isfinite(following).all():
            break
        values[n + 1] = following
    return values


def local_gain(jacobians: Array, local: Array) -> Array:
    """The spectral radius of c·J, for (points, states, states).

    An explicit c·f term multiplies errors by this at every step or iteration, so above 1
    no step is short enough and no series long enough.
    """
    return np.abs(np.linalg.eigvals(local[:, None] * jacobians)).max(axis=1)
