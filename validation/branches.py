"""The weights of the three branches of usa_slacp's posterior, by importance sampling within each.

calib's draws only suggest where a branch lies. How many of them lie there plays no part.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats
from scipy.linalg import qr
from scipy.spatial import KDTree
from scipy.special import ndtr, softmax

from calib.config.studies import load_project
from calib.fitting.differences import jacobian
from calib.problem.arrays import Axes, Floats
from calib.problem.problem import Problem
from calib.results.stored import stored_results
from calib.sampling.target import log_normal_density, scores_of
from calib.stages.runner import Listener, run_stage
from validation.importance import FREEDOM, completed

BRANCHES = ("acute cases and carriers", "latent cases", "infected births")
#: The number of tight quantities, and the draws of a batch.
TIGHT, BATCH = 3, 128
#: The mean distance below 1, in the unit cube, of the orders that are proposed there.
BELOW_ONE = 0.04


def branch_of(problem: Problem, points: Floats) -> np.ndarray:
    """Which route adds most to the reproduction number at the start. Rates are raised."""
    values = problem.columns(problem.rows(points))
    rate = {name: value ** values["order"] for name, value in values.items()}
    leaving, susceptible = rate["gamma"] + rate["rho"] + rate["mu_d"] + rate["mu"], values["S(0)"]
    carriers = rate["r"] * rate["rho"] / (rate["sigma"] + rate["mu"])
    acute = rate["beta"] * susceptible * (1 + carriers) / leaving
    latent = rate["delta"] * susceptible / (rate["theta"] + rate["mu"])
    births = rate["Lambda"] * (rate["tau"] + rate["eta"]) / leaving
    return np.argmax([acute, latent, births], axis=0)


@dataclass(frozen=True)
class Proposal:
    """For one branch. The loose quantities come from Student's t in normal scores, and the tight
    ones are followed there from the nearest known point."""

    order: int
    tight: Axes
    loose: Axes
    scores: stats.rv_continuous
    known: Floats

    @classmethod
    def near(cls, problem: Problem, points: Floats) -> "Proposal":
        """The tight quantities are those that pivoted QR of the sensitivities takes first."""
        order, count = problem.space.names.index("order"), len(points)
        curve = np.setdiff1d(
            np.arange(points.shape[1]), [order, *problem.space.axes(problem.noise_names)]
        )
        slopes = jacobian(problem.standard_residuals, points[:200], delta=1e-6)[..., curve]
        pivots = np.array([qr(each, mode="r", pivoting=True)[1] for each in slopes])
        tight = curve[np.argsort(pivots.argsort(axis=1).mean(axis=0))[:TIGHT]]
        loose = np.setdiff1d(np.arange(points.shape[1]), [order, *tight])
        scores = scores_of(points[:, loose])
        # Few points tell little of correlations.
        shape = (count * np.cov(scores.T) + 20 * np.diag(scores.var(axis=0))) / (count + 20)
        spread = stats.multivariate_t(scores.mean(axis=0), shape, 3 * FREEDOM)
        return cls(order, tight, loose, spread, points)

    def draw(self, problem: Problem, random: np.random.Generator) -> tuple[Floats, Floats]:
        """A batch of points, and their log weights. Half are at order 1."""
        scores, below = self.scores.rvs(BATCH, random), stats.expon(scale=BELOW_ONE)
        gaps = np.where(np.arange(BATCH) % 2, below.rvs(BATCH, random).clip(0, 0.5), 0)
        known = self.known[KDTree(self.known[:, self.loose]).query(ndtr(scores))[1]]
        aims = known.copy()
        aims[:, self.loose], aims[:, self.order] = ndtr(scores), 0.5 - gaps
        points, logs = completed(problem, known, aims, self.tight, random)
        logs -= self.scores.logpdf(scores) - log_normal_density(scores)
        # Order 1 stands for the whole upper half of its axis.
        return points, logs - np.where(gaps, below.logpdf(gaps), np.log(2))


def _log_weights(problem: Problem, proposals: list[Proposal], seed: int) -> Floats:
    """A batch for each branch, (branches, draws). A draw that ends in another has no weight."""
    random = np.random.default_rng([6, seed])
    drawn = [each.draw(problem, random) for each in proposals]
    inside = [branch_of(problem, points) == k for k, (points, _) in enumerate(drawn)]
    return np.where(inside, [logs for _, logs in drawn], -np.inf)


def compare(on_each: Callable, batches: int) -> Iterator[dict]:
    """The posterior is that of the project in this folder, and is made if it is not there."""
    study = load_project().study("usa_slacp")
    run_stage(study, "sample", Listener(*[lambda text: None] * 3), threads=2)
    posterior = stored_results(study).posterior
    space = posterior.problem.space.unfolded()
    problem = replace(posterior.problem, space=space)
    points = space.points(np.column_stack([posterior.draws[name].ravel() for name in space.names]))
    branches = branch_of(problem, points)
    proposals = [Proposal.near(problem, points[branches == k]) for k in range(len(BRANCHES))]
    weights = softmax(np.hstack(on_each(partial(_log_weights, problem, proposals), batches)))
    shares, squares = weights.sum(axis=1), np.square(weights).sum(axis=1)
    # The variance of a ratio of sums, and that of a share of draws.
    own = (1 - shares) ** 2 * squares + shares**2 * (squares.sum() - squares)
    sampled = np.bincount(branches) / len(branches)
    error = np.sqrt(own + sampled * (1 - sampled) / posterior.min_ess)
    for k, name in enumerate(BRANCHES):
        yield {
            "branch": name,
            "mcmc": round(sampled[k], 3),
            "importance": round(shares[k], 3),
            "standard_error": round(error[k], 3),
            "effective_draws": round(shares[k] ** 2 / squares[k]),
        }
