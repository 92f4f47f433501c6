"""A small ReLU network and Adam in NumPy, so that mmd needs no torch."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from solvedgym.core.types import Array


class MLP:
    """All parameters are views into `weights`, so a step or an average is one array operation."""

    def __init__(self, sizes: Sequence[int], weights: Array) -> None:
        self.sizes, self.weights = sizes, weights
        self._layers = self._split(weights)

    @classmethod
    def random(cls, sizes: Sequence[int], rng: np.random.Generator) -> "MLP":
        """The last layer starts at zero, and so does every output."""
        network = cls(sizes, np.zeros(sum((a + 1) * b for a, b in pairwise(sizes)), dtype=np.float32))
        for matrix, _ in network._layers[:-1]:
            matrix[:] = rng.normal(scale=len(matrix) ** -0.5, size=matrix.shape)
        return network

    def copy(self) -> "MLP":
        return MLP(self.sizes, self.weights.copy())

    def move_towards(self, other: "MLP", share: float) -> None:
        self.weights += share * (other.weights - self.weights)

    def __call__(self, inputs: Array) -> Array:
        return self.forward(inputs)[-1]

    def forward(self, inputs: Array) -> list[Array]:
        """Each layer's input, and last the output."""
        activations = [inputs]
        for matrix, bias in self._layers:
            after = activations[-1] @ matrix
            after += bias
            if len(activations) < len(self._layers):
                after *= after > 0
            activations.append(after)
        return activations

    def backward(self, activations: list[Array], slopes: Array) -> Array:
        """The gradient by `weights` of a mean over rows, given each row's gradient by its outputs."""
        gradient = np.empty_like(self.weights)
        ones = np.ones(len(slopes), dtype=gradient.dtype)
        slopes = (slopes / len(slopes)).astype(gradient.dtype, copy=False)
        for layer, (matrix, bias) in reversed(list(enumerate(self._split(gradient)))):
            np.matmul(activations[layer].T, slopes, out=matrix)
            np.matmul(ones, slopes, out=bias)
            if layer:
                slopes = slopes @ self._layers[layer][0].T
                slopes *= activations[layer] > 0
        return gradient

    def _split(self, flat: Array) -> list[tuple[Array, Array]]:
        layers, at = [], 0
        for inputs, outputs in pairwise(self.sizes):
            block = flat[at : at + (inputs + 1) * outputs].reshape(inputs + 1, outputs)
            layers.append((block[:-1], block[-1]))
            at += block.size
        return layers


class Adam:
    """Kingma and Ba, "Adam: A Method for Stochastic Optimization". It climbs, changing `weights` in place."""

    def __init__(self, weights: Array, momentum: float = 0.9, smoothing: float = 0.99) -> None:
        self._weights, self._momentum, self._smoothing = weights, momentum, smoothing
        self._mean, self._square, self._steps = np.zeros_like(weights), np.zeros_like(weights), 0

    def ascend(self, gradient: Array, rate: float) -> None:
        self._steps += 1
        # The small terms keep an idle unit's moments from decaying into subnormal numbers, which are slow.
        self._mean += (1 - self._momentum) * (gradient + 1e-20 - self._mean)
        self._square += (1 - self._smoothing) * (gradient * gradient + 1e-12 - self._square)
        rate *= (1 - self._smoothing**self._steps) ** 0.5 / (1 - self._momentum**self._steps)
        self._weights += rate * self._mean / np.sqrt(self._square)
