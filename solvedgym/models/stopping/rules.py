"""The walker's rules. Action a takes a vertex's a-th edge, counting on from the first past the last."""

from collections.abc import Hashable
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.stopping.features import FEW, Code, VertexFeatures
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.law import Law

_BLOCK = 128
_REMEMBERED = 50_000  # values of lassos, on a small graph


class _GraphWalk(Process):
    """A state begins with the vertex, and an observation with that vertex's features."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.places, self.actions = graph, VertexFeatures(graph), graph.actions

    def _widen(self, further: int) -> None:
        self.high = np.ones(self.places.width + further, dtype=np.float32)
        self.low = np.zeros_like(self.high)
        self.low[self.places.code.width : self.places.width] = -1

    def legal(self, states: Array) -> Array:
        return self.places.masks(states[:, 0])

    def legal_one(self, state: tuple[Any, ...]) -> Array:
        return self.places.mask(state[0])


class TimedWalk(_GraphWalk):
    """A known law. A state is (vertex, time), and chance outcome 1 stops the walk."""

    def __init__(self, graph: Graph, law: Law) -> None:
        super().__init__(graph)
        self.law, self._code = law, Code(law.steps + 1)
        self.most_steps = law.steps
        self._widen(2 + self._code.width)
        hazards = [mass / running for mass, running in zip(law.masses, law.running, strict=True)]
        self._hazard_at = dict(zip(law.times, hazards, strict=True))
        self._times, self._hazards = np.array([*law.times, law.steps]), np.array([*hazards, 0.0])
        self._clock = self._timing(np.arange(law.steps + 1)) if law.steps <= 4096 else None

    def starts(self) -> tuple[Array, Floats]:
        return np.array([[self.graph.start, 0]]), np.ones(1)

    def chances(self, states: Array, actions: Ints) -> Floats:
        hazards = self._hazard(states[:, 1])
        return np.stack([1 - hazards, hazards], axis=1)

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        return (draws < self._hazard(states[:, 1])).astype(np.int64)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        edges = self.graph.edges_for(states[:, 0], actions)
        after = states + 1
        after[:, 0] = self.graph.targets[edges]
        return after, self.graph.rewards[edges], outcomes == 1

    def observe(self, states: Array) -> Array:
        times = states[:, 1]
        timing = self._timing(times) if self._clock is None else self._clock.take(times, axis=0)
        return np.concatenate((self.places.features.take(states[:, 0], axis=0), timing), axis=1)

    def first_one(self, draw: float) -> tuple[int, int]:
        return self.graph.start, 0

    def step_one(
        self, state: tuple[int, int], action: int, draw: float
    ) -> tuple[tuple[int, int], float, bool]:
        graph, (vertex, time) = self.graph, state
        edge = graph.edge_for(vertex, action)
        return (
            (graph.targets.item(edge), time + 1),
            graph.rewards.item(edge),
            draw < self._hazard_at.get(time, 0.0),
        )

    def observe_one(self, state: tuple[int, int]) -> Array:
        vertex, time = state
        timing = self._timing(np.array([time]))[0] if self._clock is None else self._clock[time]
        return np.concatenate((self.places.features[vertex], timing))

    def _hazard(self, times: Ints) -> Floats:
        """The chance of stopping after the move at each time, for a walk that is still running."""
        index = self._times.searchsorted(times)
        hazards: Floats = self._hazards[index] * (self._times[index] == times)
        return hazards

    def _timing(self, times: Ints) -> Array:
        left = self.law.steps - times
        return np.column_stack((self._hazard(times), left / self.law.steps, self._code.encode(left))).astype(
            np.float32
        )


class Route(NamedTuple):
    """The walk so far. Its edges are kept in blocks, so that a step copies few of them."""

    vertex: int
    visited: int = 0  # a bit for each vertex that it has left
    blocks: tuple[tuple[int, ...], ...] = ()
    latest: tuple[int, ...] = ()

    @property
    def edges(self) -> tuple[int, ...]:
        return (*chain.from_iterable(self.blocks), *self.latest) if self.blocks else self.latest

    @property
    def closed(self) -> bool:
        return bool(self.visited >> self.vertex & 1)


class LassoWalk(_GraphWalk):
    """The adversary's law. The walk ends when it meets a vertex again, and earns that lasso's value.

    A row holds the vertex, the number of moves, and for each vertex 1 + the action taken there, or 0.
    """

    def __init__(self, graph: Graph, mean_time: Fraction) -> None:
        super().__init__(graph)
        self.mean_time, self.most_steps = mean_time, graph.vertices
        self._small = graph.vertices <= FEW
        self._widen(self.places.nearby + 1 + graph.vertices * self._small)
        self._row_type = np.min_scalar_type(max(graph.vertices, graph.actions))
        self._values: dict[Hashable, float] = {}  # by a row's bytes or a route's edges

    def starts(self) -> tuple[Array, Floats]:
        return self.first(np.zeros(1)), np.ones(1)

    def first(self, draws: Floats) -> Array:
        shape = len(draws), 2 + self.graph.vertices
        what, remedy = f"A batch of {len(draws):,} walks in this graph", "Use fewer environments."
        limits.require("memory", 4 * shape[0] * shape[1] * self._row_type.itemsize, what, remedy)
        states = np.zeros(shape, dtype=self._row_type)
        states[:, 0] = self.graph.start
        return states

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        return np.zeros(len(states), dtype=np.int64)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        graph, vertices = self.graph, states[:, 0].astype(np.int64)
        moves = actions % graph.degrees[vertices]
        targets = graph.targets[graph.first[vertices] + moves]
        after, marks = states.copy(), np.arange(2, states.size, states.shape[1])
        after.ravel()[marks + vertices] = moves + 1
        after[:, 0] = targets
        after[:, 1] += 1
        ended = after.ravel()[marks + targets] > 0
        rewards, closed = np.zeros(len(states)), after[ended]
        keys, known = closed.view(f"V{after.itemsize * after.shape[1]}").ravel().tolist(), self._values
        rewards[ended] = [
            known[key] if key in known else self._value(key, self.single(closed[index]))
            for index, key in enumerate(keys)
        ]
        return after, rewards, ended

    def observe(self, states: Array) -> Array:
        vertices = states[:, 0].astype(np.int64)
        ahead = self._ahead.take(vertices, axis=0)
        marks = np.arange(2, states.size, states.shape[1])[:, None]
        closing = (states.take(marks + ahead) > 0) | (ahead == vertices[:, None])
        parts = [self.places.features.take(vertices, axis=0), closing, states[:, 1:2] / self.graph.vertices]
        if self._small:
            parts.append(states[:, 2:] / self.actions)
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def single(self, row: Array) -> Route:
        route = Route(self.graph.start)
        for _ in range(row.item(1)):
            route = self.extended(route, row.item(2 + route.vertex) - 1)
        return route

    def row(self, state: Route) -> Any:
        graph, edges = self.graph, np.array(state.edges, dtype=np.int64)
        row = self.first(np.zeros(1))[0]
        row[:2], row[2 + graph.sources[edges]] = (
            (state.vertex, len(edges)),
            1 + edges - graph.first[graph.sources[edges]],
        )
        return row

    def extended(self, route: Route, action: int) -> Route:
        vertex, visited, blocks, latest = route
        edge = self.graph.edge_for(vertex, action)
        if len(latest) == _BLOCK:
            blocks, latest = (*blocks, latest), ()
        return Route(self.graph.targets.item(edge), visited | 1 << vertex, blocks, (*latest, edge))

    def first_one(self, draw: float) -> Route:
        return Route(self.graph.start)

    def step_one(self, state: Route, action: int, draw: float) -> tuple[Route, float, bool]:
        route = self.extended(state, action)
        if not route.closed:
            return route, 0.0, False
        value = self._values.get(route.latest)
        return route, self._value(route.latest, route) if value is None else value, True

    def observe_one(self, state: Route) -> Array:
        vertex, visited, blocks, latest = state
        seen: Array = self._blank[vertex].copy()
        column, visited = self.places.width, visited | 1 << vertex
        for target in self._ahead[vertex].tolist():
            if visited >> target & 1:
                seen[column] = 1.0
            column += 1
        seen[column] = (len(blocks) * _BLOCK + len(latest)) / self.graph.vertices
        if self._small:
            for edge in latest:
                column, mark = self._marks[edge]
                seen[column] = mark
        return seen

    def value(self, route: Route) -> float:
        """Of a route that has closed."""
        return float(Lasso.closing(self.graph, route.edges).worst_law(self.mean_time).value)

    def _value(self, key: Hashable, route: Route) -> float:
        value = self.value(route)
        if self._small and len(self._values) < _REMEMBERED:
            self._values[key] = value
        return value

    @cached_property
    def _ahead(self) -> Ints:
        return self.graph.targets[self.places.edges]

    @cached_property
    def _blank(self) -> Array:
        return np.pad(self.places.features, ((0, 0), (0, len(self.low) - self.places.width)))

    @cached_property
    def _marks(self) -> list[tuple[int, float]]:
        """Where and how each edge shows in the observation, once taken."""
        graph = self.graph
        moves = np.arange(len(graph.sources)) - graph.first[graph.sources]
        columns = len(self.low) - graph.vertices + graph.sources
        return list(zip(columns.tolist(), ((moves + 1) / self.actions).tolist(), strict=True))
