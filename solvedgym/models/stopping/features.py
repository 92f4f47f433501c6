"""The parts of an observation. None grows faster than the logarithm of the graph or of the time."""

from functools import cached_property

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Ints
from solvedgym.models.stopping.graph import Graph

FEW = 64  # up to this many vertices or times, each has a feature of its own
NEARBY = 8  # how many of a vertex's edges are described


class Code:
    """Whole numbers below `count`, exactly: one-hot where they are few, else in bits, lowest first."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.width = count if count <= FEW else (count - 1).bit_length()
        self._table = np.eye(count, dtype=np.float32) if count <= FEW else None

    def encode(self, numbers: Array) -> Array:
        if self._table is not None:
            return self._table.take(numbers, axis=0)
        octets = numbers.astype("<u8").view(np.uint8).reshape(-1, 8)
        return np.unpackbits(octets, axis=1, count=self.width, bitorder="little").astype(np.float32)

    def decode(self, features: Array) -> Ints:
        if self._table is not None:
            numbers: Ints = features.argmax(axis=1)
            return numbers
        return np.minimum((features > 0.5) @ (1 << np.arange(self.width)), self.count - 1)


class VertexFeatures:
    """What a walker sees of a vertex: its code, then the weights of its first edges, the largest being 1."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.code = Code(graph.vertices)
        self.nearby = min(graph.actions, NEARBY)
        self.width = self.code.width + self.nearby
        limits.require("memory", graph.vertices * (8 * self.width + 40 * self.nearby), "Observing this graph")
        self._ramp = np.repeat(np.array([1, 0], dtype=np.int8), graph.actions)  # each mask is a slice of it

    @cached_property
    def edges(self) -> Ints:
        """The edge that each of the first actions takes, as [vertex][action]."""
        return self.graph.edges_for(np.arange(self.graph.vertices)[:, None], np.arange(self.nearby))

    @cached_property
    def features(self) -> Array:
        graph = self.graph
        weights = (graph.weights[self.edges] / graph.heaviest).astype(np.float32)
        return np.hstack([self.code.encode(np.arange(graph.vertices)), weights])

    def masks(self, vertices: Array) -> Array:
        return (np.arange(self.graph.actions) < self.graph.degrees.take(vertices)[:, None]).view(np.int8)

    def mask(self, vertex: int) -> Array:
        begin = self.graph.actions - self.graph.degrees.item(vertex)
        return self._ramp[begin : begin + self.graph.actions].copy()
