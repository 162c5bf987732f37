"""A mixture of Student-t distributions that imitates a posterior."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from calib.inference.arrays import Floats

#: Degrees of freedom: tails heavy enough to reach what the mixture has not seen yet.
FREEDOM = 10.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components in d dimensions."""

    weights: Floats  #: (K,)
    means: Floats  #: (K, d)
    factors: Floats  #: (K, d, d), Cholesky factors of the scale matrices

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats, Floats]:
        inverses = np.linalg.inv(self.factors)
        offsets = np.einsum("kij,kj->ki", inverses, self.means).ravel()
        sizes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        stacked = inverses.reshape(-1, self.means.shape[1]).T.copy()
        return stacked, offsets, np.log(self.weights) - sizes

    def evaluate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The log density up to a constant, (n,); each component's share of it, and the squared
        Mahalanobis distances, both (n, K)."""
        stacked, offsets, heights = self._whitening
        white = (points @ stacked - offsets).reshape(len(points), *self.means.shape)
        distances = np.einsum("nkd,nkd->nk", white, white)
        logs = heights - 0.5 * (FREEDOM + points.shape[1]) * np.log1p(distances / FREEDOM)
        top = logs.max(axis=1)
        shares = np.exp(logs - top[:, None])
        total = shares.sum(axis=1)
        return top + np.log(total), shares / total[:, None], distances


def learn_mixture(draws: Floats, components: int, seed: int) -> Mixture:
    """Fit draws, (n, d), with Gaussians whose places and shapes the Student-t's then take."""
    size = draws.shape[1]
    centre = draws.mean(axis=0)
    covariance = np.atleast_2d(np.cov(draws.T))
    factor = np.linalg.cholesky(covariance + (1e-12 * np.trace(covariance) + 1e-24) * np.eye(size))
    white = np.linalg.solve(factor, (draws - centre).T).T
    gaussians = GaussianMixture(
        components,
        reg_covar=1e-7,
        max_iter=15,
        tol=1e-2,
        init_params="k-means++",
        random_state=seed,
    )
    with warnings.catch_warnings():
        # A rough imitation is enough: the acceptance step corrects for the rest.
        warnings.simplefilter("ignore", ConvergenceWarning)
        gaussians.fit(white)
    # One component spans all the draws, so that no region is cut off from the others.
    shapes = np.concatenate([gaussians.covariances_, [np.eye(size)]])
    return Mixture(
        weights=np.append(0.97 * gaussians.weights_ + 0.02 / components, 0.01),
        means=centre + np.vstack([gaussians.means_, np.zeros(size)]) @ factor.T,
        factors=factor @ np.linalg.cholesky(shapes),
    )
