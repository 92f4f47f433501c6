"""Named graphs and seeded generators. Each returns keywords for either id."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.types import Array
from solvedgym.models.stopping.edges import edge_list
from solvedgym.models.stopping.names import find

Keywords = dict[str, Any]

#: A quick gain that leads nowhere, and a costly way to a loop that pays, with a detour on it.
DETOUR = (
    (0, 1, 4),
    (0, 2, -3),
    (0, 3, -8),
    (1, 1, 0),
    (1, 0, -5),
    (2, 4, 5),
    (4, 2, -2),
    (2, 3, -1),
    (3, 3, 3),
)


def figure_1(length: int = 5) -> Keywords:
    """Keywords for Figure 1: a cycle of weight 0, and an exit that pays 1 only to a walk that stops on it.

    Stopping at a multiple of `length` is worth 1, to a plan that counts its rounds.
    """
    length = checks.whole(length, "length", 2)
    _require(length + 1, length + 2)
    weights = [-1, *[0] * (length - 2), 1]
    cycle = [(vertex, (vertex + 1) % length, weight) for vertex, weight in enumerate(weights)]
    return {"edges": [*cycle, (0, length, 1), (length, length, -1)], "start": 0}


def figure_2(lengths: Any = (6, 10, 15)) -> Keywords:
    """Keywords for Figure 2: loops of weight 0 through the start, and the exit of Figure 1.

    A stopping time is worth 1 if it is a sum of the loops' `lengths`, such as 31, and otherwise 0.
    """
    sizes = [checks.whole(size, "Each of lengths", 1) for size in checks.items(lengths, "lengths")]
    _require(sum(sizes) + 2, sum(sizes) + 2)
    edges, fresh = [], 2
    for size in sizes:
        edges += [(source, target, 0) for source, target in pairwise([0, *range(fresh, fresh + size - 1), 0])]
        fresh += size - 1
    return {"edges": [*edges, (0, 1, 1), (1, 1, -1)], "start": 0}


def figure_3(
    arcs: Any = ((0, 1), (1, 2), (2, 0), (1, 0)), first: Hashable = 0, second: Hashable = 2
) -> Keywords:
    """Keywords for Figure 3, the reduction of Theorem 2, from `arcs`: the (source, target) of a graph.

    Its n vertices become 0 to n - 1. At stopping time n, a stationary plan earns n + 2 only if a simple
    cycle passes through both `first` and `second`, and less otherwise.
    """
    given = edge_list([(*checks.items(arc, "Each of arcs"), 0) for arc in checks.items(arcs, "arcs")])
    home, goal = find(first, given.numbers, "first"), find(second, given.numbers, "second")
    pairs = list(zip(given.sources.tolist(), given.targets.tolist(), strict=True))
    inner = [(source, target, int(source == goal)) for source, target in pairs if source != home]
    entries = [("start", target, int(home == goal)) for source, target in pairs if source == home]
    return {
        "edges": [*entries, *inner, (home, "sink", len(given.names) + 1), ("sink", "sink", 0)],
        "start": "start",
    }


def random_graph(vertices: int = 20, degree: int = 3, *, max_weight: int = 10, seed: int = 0) -> Keywords:
    """Keywords for either stopping id: a random graph in which every vertex can reach every other.

    Args:
        vertices: The number of vertices.
        degree: The edges from each. One follows a random tour of all vertices, and the others lead to any.
        max_weight: Weights are whole numbers from `-max_weight` to this.
        seed: The same seed gives the same instance.
    """
    vertices, degree = checks.whole(vertices, "vertices", 1), checks.whole(degree, "degree", 1)
    _require(vertices, vertices * degree)
    rng = np.random.default_rng(checks.whole(seed, "seed"))
    targets, tour = rng.integers(vertices, size=(vertices, degree)), rng.permutation(vertices)
    targets[tour, 0] = np.roll(tour, -1)
    return _weighted(
        np.arange(vertices).repeat(degree), rng.permuted(targets, axis=1).ravel(), max_weight, rng
    )


def random_grid(rows: int = 5, columns: int = 5, *, max_weight: int = 10, seed: int = 0) -> Keywords:
    """Keywords for either stopping id: a grid, with edges both ways between neighbours.

    Args:
        rows, columns: Its size. Cells are numbered row by row from a corner.
        max_weight: Weights are whole numbers from `-max_weight` to this.
        seed: The same seed gives the same instance.
    """
    rows, columns = checks.whole(rows, "rows", 1), checks.whole(columns, "columns", 1)
    _require(rows * columns, 4 * rows * columns)
    cells = np.arange(rows * columns).reshape(rows, columns)
    near, far = np.append(cells[:, :-1], cells[:-1]), np.append(cells[:, 1:], cells[1:])
    rng = np.random.default_rng(checks.whole(seed, "seed"))
    return _weighted(np.append(near, far), np.append(far, near), max_weight, rng)


def random_ring(vertices: int = 20, degree: int = 2, *, max_weight: int = 10, seed: int = 0) -> Keywords:
    """Keywords for either stopping id: a one-way ring, in which every cycle is long.

    Args:
        vertices: The number of vertices.
        degree: Each vertex leads to this many next ones.
        max_weight: Weights are whole numbers from `-max_weight` to this.
        seed: The same seed gives the same instance.
    """
    vertices, degree = checks.whole(vertices, "vertices", 1), checks.whole(degree, "degree", 1)
    _require(vertices, vertices * degree)
    sources = np.arange(vertices).repeat(degree)
    targets = (sources + np.tile(np.arange(1, degree + 1), vertices)) % vertices
    return _weighted(sources, targets, max_weight, np.random.default_rng(checks.whole(seed, "seed")))


def _require(vertices: int, edges: int) -> None:
    limits.require("states", vertices, "The number of vertices")
    limits.require("memory", 400 * edges, "That many edges")


def _weighted(sources: Array, targets: Array, max_weight: int, rng: np.random.Generator) -> Keywords:
    """Whole weights, uniform from -max_weight to max_weight."""
    size = checks.whole(max_weight, "max_weight")
    if size > 10**18:
        raise InvalidModel("max_weight must be at most 10^18.")
    weights = rng.integers(-size, size + 1, len(sources))
    return {"edges": list(zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True)), "start": 0}
