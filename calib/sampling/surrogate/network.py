"""A small neural network and its training, in single precision."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
#: Each layer is (inputs + 1, outputs): its weights, and below them its biases.
Layers = Sequence[Singles]

MOMENTUM, MEMORY = 0.9, 0.98
#: After the first steps, the gradients' scatter is noted, and the axes turn, only now and then.
FIRST_STEPS, STEPS_A_SCATTER, STEPS_A_ROTATION = 6, 2, 40
RAMP_STEPS = 50


def new_layers(sizes: Sequence[int], random: np.random.Generator) -> Layers:
    """Random layers between these numbers of units."""
    layers = [random.normal(0, 0.7 / np.sqrt(n), (n + 1, m)) for n, m in pairwise(sizes)]
    layers[-1] *= 0.1
    return [layer.astype(np.float32) for layer in layers]


def forward(layers: Layers, inputs: Singles) -> tuple[list[Singles], list[Singles]]:
    """The values of every layer, from the inputs to the outputs; the hidden units' slopes.

    A unit is a smooth ramp, which suits the logarithm of a sum of rates.
    """
    values, slopes = [inputs], []
    for layer in layers[:-1]:
        # In place, since new arrays would take as long as the arithmetic.
        ramps = values[-1] @ layer[:-1]
        ramps += layer[-1]
        roots = np.square(ramps)
        roots += 1
        ramps += np.sqrt(roots, out=roots)
        slopes.append(np.divide(ramps, roots, out=roots))
        values.append(np.subtract(ramps, 1, out=ramps))
    return [*values, values[-1] @ layers[-1][:-1] + layers[-1][-1]], slopes


def backward(layers: Layers, slopes: list[Singles], last: Singles) -> list[Singles]:
    """From a gradient along the outputs, the gradient along each layer's sums."""
    gradients = [last]
    for layer, slope in zip(layers[:0:-1], slopes[::-1], strict=True):
        gradients.append((gradients[-1] @ layer[:-1].T) * slope)
    return gradients[::-1]


class _Optimiser:
    """Adam in the principal axes of one layer's gradients (SOAP; Vyas et al. 2024)."""

    def __init__(self, layer: Singles) -> None:
        self.mean, self.square, self.steps = np.zeros_like(layer), np.zeros_like(layer), 0
        self.scatters = [np.zeros((size, size), dtype=np.float32) for size in layer.shape]

    def direction(self, gradient: Singles) -> Singles:
        """What to take from the layer, for a learning rate of 1."""
        self.mean += (1 - MOMENTUM) * (gradient - self.mean)
        if self.steps < FIRST_STEPS or self.steps % STEPS_A_SCATTER == 0:
            for scatter, side in zip(self.scatters, (gradient, gradient.T), strict=True):
                scatter += STEPS_A_SCATTER * (1 - MEMORY) * (side @ side.T - scatter)
        if self.steps < FIRST_STEPS or self.steps % STEPS_A_ROTATION == 0:
            self.left, self.right = (np.linalg.eigh(scatter)[1] for scatter in self.scatters)
        self.steps += 1
        self.square += (1 - MEMORY) * (np.square(self.left.T @ gradient @ self.right) - self.square)
        size = np.sqrt(self.square / (1 - MEMORY**self.steps)) + 1e-9
        # Just after the axes have turned, a size can be far too small.
        turned = (self.left.T @ self.mean @ self.right / size).clip(-1, 1)
        return self.left @ turned @ self.right.T


def trained(
    layers: Layers,
    inputs: Singles,
    loss_gradient: Callable[[NDArray[np.int64], Singles], Singles],
    batches: NDArray[np.int64],
    rate: float,
) -> Layers:
    """After a step for each batch of row numbers. `loss_gradient` takes a batch and its outputs."""
    layers = [layer.copy() for layer in layers]
    optimisers = [_Optimiser(layer) for layer in layers]
    ones = np.ones(batches.shape[1], dtype=np.float32)
    for step, batch in enumerate(batches):
        values, slopes = forward(layers, inputs[batch])
        gradients = backward(layers, slopes, loss_gradient(batch, values[-1]))
        now = rate * min((step + 1) / RAMP_STEPS, 1 - step / len(batches))
        for layer, optimiser, below, above in zip(
            layers, optimisers, values, gradients, strict=False
        ):
            layer -= now * optimiser.direction(np.vstack([below.T @ above, ones @ above]))
    return layers
