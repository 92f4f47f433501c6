"""The part of a graph that endless walks from the start can use, in the arrays that all else reads."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.stopping.edges import EdgeList
from solvedgym.models.stopping.integers import exact_array


@dataclass(frozen=True, eq=False)
class Graph:
    """Vertices keep the order of their first mention, and each one's edges the order given."""

    names: tuple[Hashable, ...] = field(repr=False)
    start: int
    first: Ints  # vertex v has the edges from first[v] up to first[v + 1]
    sources: Ints
    targets: Ints
    weights: Array  # whole multiples of 1 / scale
    scale: int

    @property
    def vertices(self) -> int:
        return len(self.names)

    @cached_property
    def degrees(self) -> Ints:
        return np.diff(self.first)

    @cached_property
    def actions(self) -> int:
        return int(self.degrees.max())

    @cached_property
    def heaviest(self) -> int:
        """The size of the largest of `weights`, and at least 1."""
        return max(1, int(np.abs(self.weights).max()))

    @cached_property
    def rewards(self) -> Floats:
        """The float nearest to each weight."""
        return np.array([weight / self.scale for weight in self.weights.tolist()])

    @cached_property
    def greedy(self) -> Ints:
        """The action of each vertex's heaviest edge."""
        return self.best(self.weights)[1]

    def edges_for(self, vertices: Array, actions: Array) -> Ints:
        """The edges that actions take. One past a vertex's last edge counts on from its first."""
        edges: Ints = self.first[vertices] + np.remainder(actions, self.degrees[vertices])
        return edges

    def edge_for(self, vertex: int, action: int) -> int:
        edge: int = self.first.item(vertex) + action % self.degrees.item(vertex)
        return edge

    def best(self, scores: Array) -> tuple[Array, Ints]:
        """Each vertex's highest score among its edges, and the first action that has it."""
        highest = np.maximum.reduceat(scores, self.first[:-1])
        winners = np.flatnonzero(scores == highest.repeat(self.degrees))
        return highest, winners[winners.searchsorted(self.first[:-1])] - self.first[:-1]


def walkable(edges: EdgeList, start: int) -> Graph:
    """Leave out dead ends, and what the start cannot reach."""
    count = len(edges.names)
    endless = _endless(edges)
    if not endless[start]:
        raise InvalidModel(
            f"Every walk from the start, {shown(edges.names[start])}, comes to a dead end."
            " Each edge, or row of a file, is one-way: directed=False makes them two-way."
            " Or choose another start, or give a vertex where walks may rest a loop of weight 0."
        )
    usable = np.flatnonzero(endless[edges.targets])
    first, order = grouped(edges.sources[usable], count)
    usable = usable[order]
    kept = _reached(start, first.tolist(), edges.targets[usable].tolist())
    usable = usable[kept[edges.sources[usable]]]
    numbers = kept.cumsum() - 1
    sources, targets, weights = (
        numbers[edges.sources[usable]],
        numbers[edges.targets[usable]],
        edges.weights[usable],
    )
    names = tuple(edges.names[vertex] for vertex in np.flatnonzero(kept).tolist())
    first = sources.searchsorted(np.arange(len(names) + 1))
    weights = exact_array(weights, int(np.abs(weights).max()))
    graph = Graph(names, int(numbers[start]), first, sources, targets, weights, edges.scale)
    limits.require("actions", graph.actions, "The number of edges that leave one vertex")
    return graph


def grouped(vertices: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each vertex's entries begin once `vertices` is sorted, and the order that sorts it."""
    order = vertices.argsort(kind="stable")
    return vertices[order].searchsorted(np.arange(count + 1)), order


def _endless(edges: EdgeList) -> Array:
    exits = np.bincount(edges.sources, minlength=len(edges.names)).tolist()
    if dead := [vertex for vertex, count in enumerate(exits) if not count]:
        begins, order = grouped(edges.targets, len(exits))
        first, sources = begins.tolist(), edges.sources[order].tolist()
        for vertex in dead:
            for source in sources[first[vertex] : first[vertex + 1]]:
                exits[source] -= 1
                if not exits[source]:
                    dead.append(source)
    return np.array(exits) > 0


def _reached(start: int, first: list[int], targets: list[int]) -> Array:
    seen, queue = [False] * (len(first) - 1), [start]
    seen[start] = True
    for vertex in queue:
        for target in targets[first[vertex] : first[vertex + 1]]:
            if not seen[target]:
                seen[target] = True
                queue.append(target)
    return np.array(seen)
