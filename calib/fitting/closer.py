"""Check a fit against what the later stages have found."""

from collections.abc import Mapping, Sequence

import numpy as np

from calib.fitting.descent import costs, descend
from calib.fitting.metrics import quoted_metrics
from calib.fitting.objective import objective, without_noise
from calib.fitting.records import CloserFit, Fit
from calib.fitting.search import SHORT_RUN, as_low


def closer_fit(fit: Fit, found: Sequence[Mapping[str, float]]) -> CloserFit | None:
    """Where least squares ends from the closest of `found`, if that is a better optimum."""
    problem = without_noise(fit.problem, fit.values)
    residuals = objective(problem, fit.optimiser.penalty)
    space, own = problem.space, fit.values
    points = np.array([space.point(own | dict(values)) for values in [own, *found]])
    of_fit, *others = costs(residuals, points)
    run = descend(residuals, points[1 + np.argmin(others)], SHORT_RUN, 1e-4)
    if as_low(of_fit, run.cost):
        return None
    values = problem.named(run.point)
    curves = problem.curves(problem.row(values), problem.rtol)
    return CloserFit(
        values={name: values[name] for name in space.names},
        reduction=1 - run.cost / of_fit,
        rmse=quoted_metrics(problem, [curve[0] for curve in curves]).rmse,
    )
