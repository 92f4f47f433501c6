"""The two problems: a known law of the stopping time, and an adversary who fixes only its mean."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.model import Model, built_once
from solvedgym.models.stopping.edges import EdgeList, edge_list
from solvedgym.models.stopping.graph import Graph, walkable
from solvedgym.models.stopping.lasso import Lasso, Walk
from solvedgym.models.stopping.law import Law, checked_law
from solvedgym.models.stopping.names import find, plain_names
from solvedgym.models.stopping.rules import LassoWalk, TimedWalk


@dataclass(frozen=True, eq=False)
class GraphModel(Model):
    """A weighted graph and a start, which is by default the source of the first edge."""

    family: ClassVar[str] = "stopping"

    edges: EdgeList
    start: Hashable
    graph: Graph = field(init=False, repr=False)

    def __post_init__(self) -> None:
        edges = edge_list(self.edges)
        start = 0 if self.start is None else find(self.start, edges.numbers, "start")
        vars(self).update(edges=edges, start=edges.names[start], graph=walkable(edges, start))

    @cached_property
    def labels(self) -> list[Any]:
        """The name of each of `graph`'s vertices, as data that a file can hold."""
        plain = plain_names(self.edges.names)
        return [plain[self.edges.numbers[name]] for name in self.graph.names]

    def to_data(self) -> dict[str, Any]:
        return {**super().to_data(), "start": self.labels[self.graph.start]}

    def lasso(self, path: Any, cycle: Any) -> Lasso:
        """From the names of the vertices before the cycle and on it, along the heaviest of parallel edges."""
        graph, numbers = self.graph, self.edges.numbers
        stem, loop = (
            [self.edges.names[find(name, numbers, part)] for name in checks.items(names, part)]
            for part, names in (("path", path), ("cycle", cycle))
        )
        if not loop or numbers[(stem or loop)[0]] != numbers[self.start]:
            raise InvalidModel(
                f"A lasso begins at the start, {shown(self.start)}, and its cycle is not empty."
            )
        vertex, edges = graph.start, []
        for name in [*stem, *loop, loop[0]][1:]:
            leaving = range(graph.first[vertex], graph.first[vertex + 1])
            if not (ways := [edge for edge in leaving if graph.names[graph.targets[edge]] == name]):
                raise InvalidModel(
                    f"No endless walk goes from {shown(graph.names[vertex])} straight to {shown(name)}."
                    " List each vertex of the lasso in turn, without repeating the cycle's first at its end."
                )
            edges.append(max(ways, key=graph.weights.item))
            vertex = graph.targets.item(edges[-1])
        return Lasso(graph, edges, len(stem))

    def _require_finite(self, time: int | Fraction) -> None:
        if self.graph.heaviest * (time + self.graph.vertices) > 10**305 * self.graph.scale:
            raise InvalidModel("A walk's total could pass 1e305, too much for a reward. Rescale the weights.")


@dataclass(frozen=True, eq=False)
class GraphStopping(GraphModel, tag="stopping.known"):
    """The walk stops at time t, after t + 1 edges, with probability `stopping[t]`."""

    stopping: dict[int, Fraction]

    def __post_init__(self) -> None:
        vars(self).update(stopping=checked_law(self.stopping))
        super().__post_init__()
        self._require_finite(self.law.steps)

    @cached_property
    def law(self) -> Law:
        return Law.of(self.stopping)

    def value(self, walk: Walk) -> Fraction:
        """A plan's expected total."""
        law = self.law
        total = sum(mass * walk.total(time) for time, mass in zip(law.times, law.masses, strict=True))
        return Fraction(total, law.total * self.graph.scale)

    @built_once
    def process(self) -> TimedWalk:
        return TimedWalk(self.graph, self.law)


@dataclass(frozen=True, eq=False)
class AdversarialStopping(GraphModel, tag="stopping.adversarial"):
    """An adversary who knows the plan stops it by any law whose mean is `mean_time`."""

    mean_time: Fraction

    def __post_init__(self) -> None:
        mean_time = checks.rational(self.mean_time, "mean_time")
        if mean_time < 0:
            raise InvalidModel(f"mean_time must be at least 0, not {shown(self.mean_time)}.")
        vars(self).update(mean_time=mean_time)
        super().__post_init__()
        self._require_finite(mean_time)

    @built_once
    def process(self) -> LassoWalk:
        return LassoWalk(self.graph, self.mean_time)
