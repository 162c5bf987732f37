"""Weighted draws from a posterior that is a thin ridge, with no Markov chain.

The quantities that the data leave *loose* are drawn first. Given those, the *tight* ones are drawn
around their best fit. Each draw is then weighed by the true posterior, so a poor fit wastes a draw.
"""

import numpy as np
from scipy import stats

from calib.fitting.lockstep import newton_within
from calib.problem.arrays import Axes, Floats
from calib.problem.problem import Problem

#: The degrees of freedom of the proposals, and a flat prior's standard deviation.
FREEDOM, FLAT = 4, 12**-0.5
#: The strides from a known point to a new one, and the further steps of the fit there.
STRIDES, POLISH = 16, 3
#: The differences that give the slopes, and what keeps a step short where the data are weak.
DELTA, DAMPING = 1e-6, 300.0
#: A fit is given up once its sum of squares is this large.
LOST = 3e4


def _stepped(
    problem: Problem, points: Floats, axes: Axes, stride: Floats
) -> tuple[Floats, Floats, Floats]:
    """The points after a `stride`, and a Gauss-Newton step along `axes` that foresees it.

    With them come the curvatures along those axes, and the sums of squares before the step.
    """
    nudges = np.eye(points.shape[1])[axes] * np.sign(0.5 - points + 1e-12)[:, None]
    offsets = np.concatenate([0 * stride[:, None], stride[:, None], nudges], axis=1)
    solved = problem.standard_residuals(
        (points[:, None] + DELTA * offsets).reshape(-1, points.shape[1])
    )
    solved = np.nan_to_num(solved, nan=LOST).clip(-LOST, LOST).reshape(*offsets.shape[:2], -1)
    slopes = (solved[:, 1:] - solved[:, :1]) / DELTA
    foreseen, slopes = solved[:, 0] + slopes[:, 0], slopes[:, 1:] * nudges.sum(axis=2)[..., None]
    slopes = slopes.clip(-1e5, 1e5)
    curvatures, moved = slopes @ slopes.mT + np.eye(len(axes)) / FLAT**2, points + stride
    gradients, here = (slopes @ foreseen[..., None])[..., 0], points[:, axes]
    moved[:, axes] += newton_within(
        curvatures + DAMPING * np.eye(len(axes)), gradients, -0.9 * here, 0.9 * (1 - here)
    )
    return moved, curvatures, np.square(solved[:, 0]).sum(axis=1)


@np.errstate(all="ignore")
def completed(
    problem: Problem, known: Floats, aims: Floats, tight: Axes, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The `aims` with their tight quantities drawn, and the log of posterior over that proposal.

    Each best fit is found by following the ridge from a `known` point on it.
    """
    points, strides, alive = known.copy(), (aims - known) / STRIDES, np.arange(len(known))
    strides[:, tight] = 0
    for step in range(STRIDES + POLISH):
        stride = strides[alive] * (step < STRIDES)
        points[alive], curvatures, costs = _stepped(problem, points[alive], tight, stride)
        alive, curvatures = alive[costs < LOST], curvatures[costs < LOST]
    roots = np.linalg.cholesky(np.linalg.inv(curvatures))
    proposal = stats.multivariate_t(np.zeros(len(tight)), df=FREEDOM)
    white = proposal.rvs(len(alive), random).reshape(len(alive), -1)
    points[np.ix_(alive, tight)] += (roots @ white[..., None])[..., 0]
    log_proposal = proposal.logpdf(white) - np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
    logs = np.full(len(points), -np.inf)
    logs[alive] = problem.log_posterior(points[alive]) - log_proposal
    return points, logs
