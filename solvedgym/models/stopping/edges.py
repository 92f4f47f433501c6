"""A graph as its user gave it: named vertices, and edges with exact weights."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from solvedgym.core import checks
from solvedgym.core.checks import common_denominator, digits
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.storable import Storable
from solvedgym.core.types import Array, Ints
from solvedgym.models.stopping.integers import exact_array
from solvedgym.models.stopping.names import checked_name, plain_names

_PARTS = ("source", "target", "weight")


@dataclass(frozen=True, eq=False, repr=False)
class EdgeList(Storable, tag="stopping.edges"):
    """Iterating gives (source, target, weight), in the order given."""

    names: tuple[Hashable, ...]
    sources: Ints
    targets: Ints
    weights: Array  # whole multiples of 1 / scale
    scale: int

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        return {name: number for number, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.sources)

    def __repr__(self) -> str:
        return f"<{len(self):,} edges among {len(self.names):,} vertices>"

    def __iter__(self) -> Iterator[tuple[Hashable, Hashable, Fraction]]:
        columns = self.sources.tolist(), self.targets.tolist(), self.weights.tolist()
        for source, target, weight in zip(*columns, strict=True):
            yield self.names[source], self.names[target], Fraction(weight, self.scale)

    def to_data(self) -> dict[str, Any]:
        return {**super().to_data(), "names": plain_names(self.names)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        names = tuple(checked_name(name, "names") for name in data["names"])
        sources, targets = (
            np.asarray(data[key]).astype(np.int64, casting="safe") for key in ("sources", "targets")
        )
        weights = [each if type(each) is int else None for each in np.asarray(data["weights"], dtype=object)]
        whole = None not in weights and sources.shape == targets.shape == (len(weights),)
        ends = np.append(sources, targets)
        if not whole or len(set(names)) < len(names) or ends.min() < 0 or ends.max() >= len(names):
            raise InvalidModel("The stored edges do not make a graph. Save it again.")
        return cls(names, sources, targets, _exact(weights), checks.whole(data["scale"], "scale", 1))


def edge_list(edges: Any) -> EdgeList:
    """From (source, target, weight) triples, dicts with those keys, or a NetworkX graph."""
    if isinstance(edges, EdgeList):
        return edges
    numbers: dict[Hashable, int] = {}
    rows = checks.items(_listed(edges), "edges")
    if not rows:
        raise InvalidModel("edges is empty. Give a list of (source, target, weight).")
    limits.require("memory", 400 * len(rows), f"A graph of {len(rows):,} edges")
    ends, numerators, denominators = [], [], []
    for index, row in enumerate(rows):
        source, target, weight = row if type(row) is tuple and len(row) == 3 else _triple(row, index)
        for name in source, target:
            if not (type(name) is str or (type(name) is int and -(2**63) < name < 2**63)):
                name = checked_name(name, f"Each end of edges[{index}]")
            ends.append(numbers.setdefault(name, len(numbers)))
        numerator, denominator = _ratio(weight, index)
        numerators.append(numerator)
        denominators.append(denominator)
    limits.require("states", len(numbers), "The number of vertices")
    scale = common_denominator(denominators, "the weights")
    weights = [top * (scale // bottom) for top, bottom in zip(numerators, denominators, strict=True)]
    sources, targets = (checks.frozen(np.array(ends[side::2], dtype=np.int64)) for side in (0, 1))
    return EdgeList(tuple(numbers), sources, targets, _exact(weights), scale)


def arcs(source: Any, target: Any, weight: Any, directed: bool) -> list[tuple[Any, Any, Any]]:
    """An undirected edge is walked both ways, and an undirected loop counts once."""
    forward = source, target, weight
    return [forward] if directed or source == target else [forward, (target, source, weight)]


def two_way(edges: Any) -> list[tuple[Hashable, Hashable, Fraction]]:
    """Each edge and then its reverse, unless that is listed too, as it is for an undirected graph."""
    given = list(edge_list(edges))
    spare, both = Counter(given), []
    for source, target, weight in given:
        both += arcs(source, target, weight, directed=spare[target, source, weight] > 0)
        spare[target, source, weight] -= 1
    return both


def _listed(edges: Any) -> Any:
    if isinstance(edges, np.ndarray):
        if type(edges) is not np.ndarray or edges.dtype.kind != "f" or edges.shape[1:] != (3,):
            return edges.tolist()
        # The weights made floats of the vertices too. They keep their width, and so the way that they print.
        ends = [[int(end) if end.is_integer() else end for end in side.tolist()] for side in edges.T[:2]]
        weights = edges[:, 2].tolist() if edges.dtype == np.float64 else edges[:, 2]
        return zip(*ends, weights, strict=True)
    if networkx := sys.modules.get("networkx"):  # whoever holds such a graph has imported it
        views = networkx.classes.reportviews
        if isinstance(edges, networkx.Graph):
            return _networkx_edges(edges)
        # These lack the weights, or list an undirected edge one way only.
        if isinstance(edges, views.OutEdgeView | views.EdgeDataView | views.MultiEdgeDataView):
            raise InvalidModel("edges is a view of a NetworkX graph's edges. Give the graph itself.")
    return edges


def _exact(weights: Sequence[Any]) -> Array:
    heaviest = max(map(abs, weights))
    what = "The number of digits in the weights over their common denominator"
    limits.require("digits", digits(heaviest), what, "Round them to a few decimals.")
    return checks.frozen(exact_array(weights, heaviest))


def _triple(row: Any, index: int) -> Sequence[Any]:
    if isinstance(row, Mapping) and all(part in row for part in _PARTS):
        return [row[part] for part in _PARTS]
    if isinstance(row, list | tuple | np.ndarray) and len(parts := checks.items(row, f"edges[{index}]")) == 3:
        return parts
    raise InvalidModel(f"edges[{index}] must be (source, target, weight), not {shown(row)}.")


def _ratio(weight: Any, index: int) -> tuple[int, int]:
    """What `checks.rational` gives, several times sooner for everyday numbers."""
    if type(weight) in (int, float) and (weight == 0 or 1e-100 < abs(weight) < 1e100):
        return (weight, 1) if type(weight) is int else Decimal(repr(weight)).as_integer_ratio()
    if isinstance(weight, Mapping) and "weight" in weight:  # as NetworkX lists edges with their data
        weight = weight["weight"]
    return checks.rational(weight, f"The weight of edges[{index}]").as_integer_ratio()


def _networkx_edges(graph: Any) -> Iterator[tuple[Any, Any, Any]]:
    for source, target, weight in graph.edges(data="weight"):
        if weight is None:
            raise InvalidModel(
                f"The edge from {shown(source)} to {shown(target)} has no attribute 'weight'."
                " Give each edge one."
            )
        yield from arcs(source, target, weight, graph.is_directed())
