"""Plans as policies. Each reads the vertex, and perhaps the time, back from the observation."""

from abc import abstractmethod
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.stopping.features import NEARBY, Code
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.lasso import Lasso, Walk
from solvedgym.models.stopping.model import AdversarialStopping, GraphModel, GraphStopping
from solvedgym.models.stopping.stopper import Stopper

_WRONG_GRAPH = "This policy was planned for another graph, law or seat. Solve this environment afresh."


@dataclass(frozen=True, eq=False)
class Plan(Policy):
    """A policy that makes one walk, which can be followed without playing it."""

    actions: int
    moves: Array  # an action for each vertex, along the last axis

    @abstractmethod
    def walk(self, model: GraphModel) -> Walk:
        """The walk that it makes in a model of the shape that it was planned for."""

    @cached_property
    def _places(self) -> Code:
        return Code(self.moves.shape[-1])

    def _vertices(self, observations: Array) -> Ints:
        _require(observations.shape[1] > self._places.width)
        return self._places.decode(observations[:, : self._places.width])

    def _times(self, observations: Array, clock: Code) -> Ints:
        """The final observation counts as the one before."""
        _require(observations.shape[1] == self._places.width + min(self.actions, NEARBY) + 2 + clock.width)
        return clock.count - 1 - np.maximum(clock.decode(observations[:, -clock.width :]), 1)

    def _graph(self, model: GraphModel, steps: int | None = None) -> Graph:
        _require((model.graph.vertices, model.graph.actions) == (self.moves.shape[-1], self.actions))
        _require(steps is None or (isinstance(model, GraphStopping) and model.law.steps == steps))
        return model.graph


@dataclass(frozen=True, eq=False)
class StationaryPlan(Plan, tag="stopping.stationary"):
    """Takes `moves[vertex]`, whatever the time. It plays both ids."""

    def probabilities(self, observations: Array) -> Floats:
        return one_hot(self.moves[self._vertices(observations)], self.actions)

    def walk(self, model: GraphModel) -> Lasso:
        return Lasso.following(self._graph(model), self.moves)


@dataclass(frozen=True, eq=False)
class Timetable(Plan, tag="stopping.timetable"):
    """Takes `moves[time][vertex]`."""

    def probabilities(self, observations: Array) -> Floats:
        times = self._times(observations, self._clock)
        return one_hot(self.moves[times, self._vertices(observations)], self.actions)

    def walk(self, model: GraphModel) -> Walk:
        graph = self._graph(model, len(self.moves))
        vertex, edges = graph.start, []
        for time in range(len(self.moves)):
            edges.append(graph.edge_for(vertex, self.moves.item(time, vertex)))
            vertex = graph.targets.item(edges[-1])
        return Lasso(graph, edges, 0)  # it stops before it would go round

    @cached_property
    def _clock(self) -> Code:
        return Code(len(self.moves) + 1)


@dataclass(frozen=True, eq=False)
class HalvingPlan(Plan, tag="stopping.halving"):
    """A long walk as legs whose lengths are powers of two. Off that walk it takes `moves[vertex]`."""

    waypoints: list[int]  # leg i goes from waypoints[i] to waypoints[i + 1]
    begins: list[int]  # and from time begins[i] to begins[i + 1]
    middles: Array  # [level][from][to]: halfway along the best walk of 2 ** (level + 1) edges
    direct: Array  # [from][to]: the action of the heaviest edge, or -1

    def probabilities(self, observations: Array) -> Floats:
        vertices = self._vertices(observations)
        times, which = np.unique(self._times(observations, self._clock), return_inverse=True)
        sources, targets = np.array([self.descend(time)[1] for time in times.tolist()])[which].T
        planned = np.where(vertices == sources, self.direct[sources, targets], self.moves[vertices])
        return one_hot(planned, self.actions)

    def walk(self, model: GraphModel) -> Walk:
        graph = self._graph(model, self.begins[-1])
        sources, targets = np.nonzero(self.direct >= 0)
        reached = graph.targets[graph.edges_for(sources, self.direct[sources, targets])]
        _require(graph.start == self.waypoints[0] and np.array_equal(reached, targets))
        return _Halved(self, graph)

    def descend(self, time: int) -> tuple[list[tuple[int, int, int]], tuple[int, int]]:
        """The (level, from, to) of the parts of its leg before `time`, and the ends of the move then."""
        leg = self.leg(time)
        source, target = self.waypoints[leg : leg + 2]
        offset, passed = time - self.begins[leg], []
        for level in reversed(range(self.level(leg))):
            middle = self.middles.item(level, source, target)
            if offset >> level & 1:
                passed.append((level, source, middle))
                source = middle
            else:
                target = middle
        return passed, (source, target)

    def leg(self, time: int) -> int:
        return bisect_right(self.begins, time) - 1

    def level(self, leg: int) -> int:
        return (self.begins[leg + 1] - self.begins[leg]).bit_length() - 1

    @cached_property
    def _clock(self) -> Code:
        return Code(self.begins[-1] + 1)


class _Halved:
    """The walk of a HalvingPlan. Its totals come from the graph's weights, not from the planner's tables."""

    def __init__(self, plan: HalvingPlan, graph: Graph) -> None:
        self._plan, self._graph = plan, graph
        self._sums: dict[tuple[int, int, int], int] = {}
        self._before = [0]
        for leg in range(len(plan.begins) - 1):
            self._before.append(self._before[-1] + self._sum(plan.level(leg), *plan.waypoints[leg : leg + 2]))

    def edge(self, time: int) -> int:
        return self._edge(*self._plan.descend(time)[1])

    def total(self, time: int) -> int:
        leg = self._plan.leg(time)
        if time + 1 == self._plan.begins[leg + 1]:  # as at every stopping time
            return self._before[leg + 1]
        passed, move = self._plan.descend(time)
        return self._before[leg] + sum(self._sum(*each) for each in passed) + self._sum(0, *move)

    def _edge(self, source: int, target: int) -> int:
        return self._graph.edge_for(source, self._plan.direct.item(source, target))

    def _sum(self, level: int, source: int, target: int) -> int:
        if not level:
            return int(self._graph.weights[self._edge(source, target)])
        if (key := (level, source, target)) not in self._sums:
            middle = self._plan.middles.item(level - 1, source, target)
            self._sums[key] = self._sum(level - 1, source, middle) + self._sum(level - 1, middle, target)
        return self._sums[key]


@dataclass(frozen=True, eq=False)
class WorstStopper(Policy, tag="stopping.stopper"):
    """The stopper's best answer to any lasso."""

    model: AdversarialStopping

    def probabilities(self, observations: Array) -> Floats:
        stopper = Stopper(self.model.graph, self.model.mean_time)
        _require(observations.shape[1] == len(stopper.low))
        return one_hot(np.array([stopper.best_action(seen) for seen in observations]), stopper.actions)

    def answers(self, model: AdversarialStopping) -> bool:
        """Whether it was planned for this game, or for a copy."""
        ours, theirs = self.model.graph, model.graph
        parts = ("start", "first", "targets", "weights")
        same = all(np.array_equal(getattr(ours, part), getattr(theirs, part)) for part in parts)
        return same and self.model.mean_time == model.mean_time


def _require(fits: bool) -> None:
    if not fits:
        raise InvalidModel(_WRONG_GRAPH)
