"""Counts whose errors follow one another: what the earlier counts say of the next one.

A count is Poisson around the curve times a factor of mean 1, whose logarithm is an AR(1) process.
The factor is tracked as a gamma distribution, which each count updates exactly, so every count is
negative binomial given those before it (a dynamic generalised linear model: West, Harrison and
Migon 1985). With no correlation this is the plain negative binomial.
"""

import numpy as np
from numba.extending import register_jitable

from calib.problem.arrays import Floats
from calib.solvers.cache import Code, machine_code

_SIGNATURE = "void(f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1])"


@register_jitable
def advanced(
    factor: Floats, size: Floats, count: Floats, mean: Floats, carried: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """The factor's mean and gamma shape at the next count, from those at this one.

    `mean` is what was expected of this `count`. `carried` is the correlation between the two, and
    `variance` that of the factor's logarithm when nothing is known.
    """
    known = 1 / (size + count)
    log = np.log(factor * (size + count) / (size + mean)) + (variance - known) / 2
    left = variance + carried**2 * (known - variance)
    return np.exp(carried * log + (left - variance) / 2), 1 / left


def _filter(
    data: Floats,
    gaps: Floats,
    curves: Floats,
    variances: Floats,
    rhos: Floats,
    means: Floats,
    sizes: Floats,
) -> None:
    for k in range(len(curves)):
        means[k, 0], sizes[k, 0] = curves[k, 0], 1 / variances[k]
    factors = np.ones(len(curves))
    for t in range(1, len(data)):
        for k in range(len(curves)):
            carried = rhos[k] if gaps[t] == 1 else rhos[k] ** gaps[t]
            factors[k], sizes[k, t] = advanced(
                factors[k], sizes[k, t - 1], data[t - 1], means[k, t - 1], carried, variances[k]
            )
            means[k, t] = curves[k, t] * factors[k]


def compiled_filter() -> Code:
    """The filter as machine code."""
    return machine_code(_filter, _SIGNATURE, allocates=True)


def expected(
    data: Floats, gaps: Floats, curve: Floats, variance: Floats, rho: Floats
) -> tuple[Floats, Floats]:
    """Each count's mean and negative binomial size, given the counts before it.

    The sizes do not depend on the curve. Shapes are as in `noise`.
    """
    shape = np.broadcast_shapes(curve.shape, variance.shape)
    curves = np.array(np.broadcast_to(curve, shape).reshape(-1, len(data)), float, order="C")
    variances, rhos = ((p + np.zeros((*shape[:-1], 1))).ravel() for p in (variance, rho))
    means, sizes = np.empty_like(curves), np.empty_like(curves)
    compiled_filter()(
        np.array(data, float), np.array(gaps, float), curves, variances, rhos, means, sizes
    )
    return means.reshape(shape), sizes.reshape(shape)
