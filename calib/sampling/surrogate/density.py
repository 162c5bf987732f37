"""A quick imitation of a posterior's log density, with a gradient.

A network predicts the few combinations of the residuals that vary, and one more number for all
else in the log density. The combinations are smooth even where the posterior is a thin bent ridge,
which is what makes them easy to learn. A surrogate only ever proposes: the true density accepts.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from calib.problem.arrays import Floats
from calib.problem.problem import Problem
from calib.sampling.surrogate.network import (
    Layers,
    Singles,
    backward,
    forward,
    new_layers,
    trained,
)
from calib.sampling.target import log_normal_density

WIDTH, DEPTH, MAX_COMBINATIONS = 64, 3, 14
TRAINING_STEPS, BATCH = 1000, 384
FIRST_RATE, LATER_RATE = 0.02, 0.01
#: An example this far below a typical draw's log density is near the posterior; this far below, it
#: only teaches that the density is low there.
NEAR, FAR = 30.0, 300.0
#: For differences of the network, which has single precision.
DELTA = 2e-4


class Examples(NamedTuple):
    """Points of the unit cube, and what the model gives there."""

    points: Floats  #: (n, d)
    log_posterior: Floats  #: (n,)
    residuals: Floats  #: (n, observations), standardised

    def where(self, chosen: np.ndarray) -> "Examples":
        """Some of them."""
        return Examples(*(each[chosen] for each in self))

    def joined(self, others: "Examples") -> "Examples":
        """Both sets."""
        return Examples(*map(np.concatenate, zip(self, others, strict=True)))


def examples_at(problem: Problem, scores: Floats) -> Examples:
    """At normal scores, solved a few at a time to spare memory."""
    points, densities, residuals = ndtr(scores), [], []
    for some in np.array_split(points, len(points) // 256 + 1):
        rows = problem.rows(some)
        known = problem.curves.predict(rows, problem.rtol)
        densities.append(problem.log_likelihood(rows, known) + problem.log_prior(some, rows))
        residuals.append(problem.standardised(rows, known)[:, : problem.size])
    return Examples(points, np.concatenate(densities), np.vstack(residuals))


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A network on the unit cube."""

    centre: Floats  #: (d,), of the inputs
    spread: Floats  #: (d,)
    usual: Floats  #: (observations,), the residuals from which the others are measured
    combinations: Floats  #: (observations, k), orthonormal
    offsets: Floats  #: (k + 1,), of the outputs
    weights: Singles  #: all layers, end to end

    @cached_property
    def layers(self) -> Layers:
        """The network."""
        sizes = [len(self.centre), *[WIDTH] * DEPTH, len(self.offsets)]
        ends = np.cumsum([(n + 1) * m for n, m in pairwise(sizes)])
        parts = np.split(self.weights, ends[:-1])
        return [part.reshape(-1, size) for part, size in zip(parts, sizes[1:], strict=True)]

    def inputs(self, points: Floats) -> Singles:
        """What the network sees."""
        return ((points - self.centre) / self.spread).astype(np.float32)

    def log_posterior(self, points: Floats) -> Floats:
        """(n,), up to the same constant as the problem's."""
        return _log_posterior(self.outputs(points))

    def log_density(self, scores: Floats) -> Floats:
        """The same as a density of normal scores."""
        return self.log_posterior(ndtr(scores)) + log_normal_density(scores)

    def outputs(self, points: Floats) -> Floats:
        """(..., k + 1): the combinations, and then the rest of the log density."""
        return forward(self.layers, self.inputs(points))[0][-1] + self.offsets

    def true_outputs(self, examples: Examples) -> Floats:
        """What those should be."""
        varying = (examples.residuals - self.usual) @ self.combinations
        rest = examples.log_posterior + 0.5 * np.square(varying).sum(axis=1)
        return np.column_stack([varying, rest])

    def errors(self, examples: Examples) -> Floats:
        """Of the combinations, (n, k)."""
        return (self.outputs(examples.points) - self.true_outputs(examples))[:, :-1]

    def tempered(self, temperature: float) -> "Surrogate":
        """The same with its log density divided by `temperature`."""
        factors = np.append(np.full(len(self.offsets) - 1, temperature**-0.5), 1 / temperature)
        *hidden, last = self.layers
        weights = _flat([*hidden, (last * factors).astype(np.float32)])
        return replace(self, offsets=self.offsets * factors, weights=weights)

    def slopes(self, points: Floats, directions: Floats) -> Floats:
        """Of the combinations along directions, (d, m), as (n, k, m)."""
        steps = DELTA * directions.T[:, None]
        above, below = self.outputs(np.array([points + steps, points - steps]))[..., :-1]
        return np.moveaxis(above - below, 0, -1) / (2 * DELTA)

    def gradient(self, points: Floats) -> Floats:
        """Of the log density in the unit cube, at points there, (n, d)."""
        values, slopes = forward(self.layers, self.inputs(points))
        last = -(values[-1] + self.offsets).astype(np.float32)
        last[:, -1] = 1
        return backward(self.layers, slopes, last)[0] @ self.layers[0][:-1].T / self.spread


def _log_posterior(outputs: Floats) -> Floats:
    return outputs[:, -1] - 0.5 * np.square(outputs[:, :-1]).sum(axis=1)


def _flat(layers: Layers) -> Singles:
    return np.concatenate([layer.ravel() for layer in layers])


def _untrained(near: Examples, random: np.random.Generator) -> Surrogate:
    points, size = near.points, near.points.shape[1]
    scatter = np.atleast_2d(np.cov(near.residuals.T))
    combinations = np.linalg.eigh(scatter)[1][:, -min(size, MAX_COMBINATIONS) :]
    offsets = np.append(np.zeros(combinations.shape[1]), np.median(near.log_posterior))
    layers = new_layers([size, *[WIDTH] * DEPTH, len(offsets)], random)
    spread = points.std(axis=0) + 1e-12
    usual = np.median(near.residuals, axis=0)
    return Surrogate(points.mean(axis=0), spread, usual, combinations, offsets, _flat(layers))


def train_surrogate(
    examples: Examples, typical: float, before: Surrogate | None, random: np.random.Generator
) -> Surrogate:
    """Train a new surrogate, or go on with one. `typical` is a draw's log posterior."""
    usable = np.isfinite(examples.residuals).all(axis=1) & (examples.log_posterior > typical - FAR)
    near = usable & (examples.log_posterior > typical - NEAR)
    surrogate = before or _untrained(examples.where(near), random)
    offsets = surrogate.offsets
    with np.errstate(all="ignore"):
        wanted = surrogate.true_outputs(examples) - offsets
    wanted = np.where(usable[:, None], wanted, 0).astype(np.float32)
    wanted[:, -1] = np.maximum(wanted[:, -1], -FAR / 3)
    inputs = surrogate.inputs(examples.points)
    needs = 1 / (1 + np.clip(typical - examples.log_posterior, 0, FAR) / NEAR)
    batches = random.choice(len(inputs), (TRAINING_STEPS, BATCH), p=needs / needs.sum())

    def loss_gradient(batch: np.ndarray, outputs: Singles) -> Singles:
        errors, failed = outputs - wanted.take(batch, axis=0), np.flatnonzero(~usable[batch])
        # A robust loss, as a few examples lie behind walls that no smooth function follows.
        gradient = errors / np.sqrt(0.25 + errors * errors)
        gradient[failed] = 0
        gradient[failed, -1] = _log_posterior(outputs[failed] + offsets) > typical - NEAR / 2
        return gradient.astype(np.float32, copy=False)

    rate = LATER_RATE if before else FIRST_RATE
    layers = trained(surrogate.layers, inputs, loss_gradient, batches, rate)
    return replace(surrogate, weights=_flat(layers))
