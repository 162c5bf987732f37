"""A mixture of Student-t distributions that imitates a posterior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from calib.problem.arrays import Floats

#: Degrees of freedom: tails heavy enough to reach what the mixture has not seen yet.
FREEDOM = 6.0
EM_PASSES = 10
#: The numbers of components that are tried.
COMPONENTS = (2, 5, 12)
#: What a finer mixture may lose in mean log density: it still finds small regions more often.
SLACK = 1.0
#: The *outskirts* are this share of the draws. They get so many components, and this weight.
OUTSKIRTS, OUTER_COMPONENTS, OUTER_WEIGHT = 0.1, 4, 0.2
#: Those are made so many times as wide, to lead walkers on into a tail that they have only entered.
OUTER_REACH = 1.5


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
        stacked = inverses.reshape(-1, self.means.shape[1]).T.astype(float, order="C")
        half = self.means.shape[1] / 2
        constant = (
            gammaln(FREEDOM / 2 + half) - gammaln(FREEDOM / 2) - half * np.log(FREEDOM * np.pi)
        )
        return stacked, offsets, np.log(self.weights) - sizes + constant

    def evaluate(self, coords: Floats) -> tuple[Floats, Floats, Floats]:
        """The log density, (n,); each component's share of it, and the squared
        Mahalanobis distances, both (n, K)."""
        stacked, offsets, peaks = self._whitening
        white = (coords @ stacked - offsets).reshape(len(coords), *self.means.shape)
        distances = np.einsum("nkd,nkd->nk", white, white)
        logs = peaks - 0.5 * (FREEDOM + coords.shape[1]) * np.log1p(distances / FREEDOM)
        top = logs.max(axis=1)
        shares = np.exp(logs - top[:, None])
        total = shares.sum(axis=1)
        return top + np.log(total), shares / total[:, None], distances

    def draw(self, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Independent draws, (count, d), and their log density."""
        chosen = random.choice(len(self.weights), count, p=self.weights)
        white = random.standard_normal((count, self.means.shape[1]))
        white *= np.sqrt(FREEDOM / random.chisquare(FREEDOM, (count, 1)))
        draws = self.means[chosen] + np.einsum("nij,nj->ni", self.factors[chosen], white)
        return draws, self.evaluate(draws)[0]


def _maximised(draws: Floats, shares: Floats, precisions: Floats) -> Mixture:
    """The M step. A component with too few draws to have a shape is dropped."""
    size, counts = draws.shape[1], shares.sum(axis=0)
    kept = np.flatnonzero(counts >= min(5 * size, counts.max()))
    means, shapes = [], []
    for k in kept:
        weights = shares[:, k] * precisions[:, k]
        means.append(weights @ draws / weights.sum())
        offsets = (draws - means[-1]) * np.sqrt(weights / counts[k])[:, None]
        shape = offsets.T @ offsets
        shapes.append(shape + np.diag(1e-10 * shape.diagonal() + 1e-20))
    return Mixture(counts[kept] / counts[kept].sum(), np.array(means), np.linalg.cholesky(shapes))


def fit_mixture(draws: Floats, components: int, random: np.random.Generator) -> Mixture:
    """Fit draws, (n, d), by a few passes of EM (Peel and McLachlan 2000).

    A rough imitation is enough, as the acceptance step corrects for the rest.
    """
    scaled = draws / (draws.std(axis=0) + 1e-20)
    # k-means++ seeds: each is likelier the farther it lies from the others.
    nearest, labels = np.full(len(draws), 1e100), np.zeros(len(draws), dtype=int)
    for k in range(components):
        seed = scaled[random.choice(len(draws), p=nearest / nearest.sum())]
        distances = np.square(scaled - seed).sum(axis=1) + 1e-100
        labels[distances < nearest] = k
        nearest = np.minimum(nearest, distances)
    shares = np.eye(components)[labels]
    mixture = _maximised(draws, shares, np.ones_like(shares))
    for _ in range(EM_PASSES):
        _, shares, distances = mixture.evaluate(draws)
        mixture = _maximised(draws, shares, (FREEDOM + draws.shape[1]) / (FREEDOM + distances))
    # Small components get more than their weight, and one spans all the draws, so that the
    # outskirts are proposed often and no region is cut off from the others.
    weights, everywhere = mixture.weights**0.7, np.ones((len(draws), 1))
    whole = _maximised(draws, everywhere, everywhere)
    return Mixture(
        np.append(0.98 * weights / weights.sum(), 0.02),
        np.concatenate([mixture.means, whole.means]),
        np.concatenate([mixture.factors, whole.factors]),
    )


def _with_outskirts(mixture: Mixture, draws: Floats, random: np.random.Generator) -> Mixture:
    """With more components for the draws that it imitates least, where walkers would stick."""
    densities = mixture.evaluate(draws)[0]
    outskirts = draws[densities <= np.quantile(densities, OUTSKIRTS)]
    outer = fit_mixture(outskirts, OUTER_COMPONENTS, random)
    return Mixture(
        np.append((1 - OUTER_WEIGHT) * mixture.weights, OUTER_WEIGHT * outer.weights),
        np.concatenate([mixture.means, outer.means]),
        np.concatenate([mixture.factors, OUTER_REACH * outer.factors]),
    )


def best_mixture(draws: Floats, random: np.random.Generator, slack: float = SLACK) -> Mixture:
    """The mixture with the most components that, fitted to three quarters of the draws, imitates
    the last quarter as well as one with fewer, within a `slack` in mean log density.

    More components would copy single walkers' paths.
    """
    training, held_out = np.split(draws, [3 * len(draws) // 4])
    best, highest = 1, -np.inf
    for components in COMPONENTS:
        score = fit_mixture(training, components, random).evaluate(held_out)[0].mean()
        if score < highest - slack:
            break
        best, highest = components, max(score, highest)
    return _with_outskirts(fit_mixture(draws, best, random), draws, random)
