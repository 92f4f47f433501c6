"""The one-player energy problem: how far below a line of given slope must a walk from each vertex dip?

A vertex's margin is the best, over endless walks from it, of the lowest prefix sum (the empty one included)
under weights w - slope. It is the greatest solution of margin(v) = min(0, max(w - slope + margin(next))).
"""

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvedgym.models.stopping.graph import Graph, grouped
from solvedgym.models.stopping.integers import holding
from solvedgym.models.types import Array, Ints
from solvedgym.planners.stopping.effort import Effort
from solvedgym.planners.stopping.relaxation import LIMB_BITS, relax

_COMPILE_FROM = 500  # edges; below this, loading Numba takes longer than it saves
_BETWEEN_POLLS = 2**21  # edges scanned


class Margins(NamedTuple):
    """In multiples of 1 / slope.denominator of the graph's whole weights."""

    slope: Fraction
    values: Array
    finite: Array  # whether the vertex can reach a cycle whose mean is above the slope
    moves: Ints  # following them from any such vertex keeps to its margin
    opening: int | None  # as the start's margin, but over non-empty prefixes only


class Energy:
    def __init__(self, graph: Graph, effort: Effort) -> None:
        self._graph, self._effort = graph, effort
        self._first, self._order = grouped(graph.targets, graph.vertices)
        self._sources = graph.sources[self._order].astype(np.int32)
        self._relax = relax if len(graph.targets) < _COMPILE_FROM else _compiled()

    def margins(self, slope: Fraction) -> Margins:
        """No cycle's mean may equal `slope`."""
        graph, count = self._graph, self._graph.vertices
        deepest = count * (graph.heaviest * slope.denominator + abs(slope.numerator))
        # Margins start so low that no path lifts one to the level of a true margin.
        floor = -2 * deepest - 1
        weights = holding(graph.weights, -floor) * slope.denominator - slope.numerator
        limbs = -(-floor.bit_length() // LIMB_BITS)
        margins = _split(holding([floor], -floor), limbs).repeat(count + 1, axis=0)

        ring = np.arange(count + 1, dtype=np.int32)
        tree = np.column_stack((np.zeros_like(ring), np.roll(ring, 1), np.roll(ring, -1), ring))
        chosen, queue, waiting = (
            np.zeros(count, dtype=np.int64),
            ring[:-1].copy(),
            np.ones(count, dtype=np.bool_),
        )
        arrays = (
            self._first,
            self._sources,
            _split(weights[self._order], limbs),
            margins,
            chosen,
            tree,
            queue,
            waiting,
        )
        head, size = 0, count
        while size:
            self._effort.spend()
            head, size, _ = self._relax(*arrays, head, size, _BETWEEN_POLLS)

        values = _joined(margins[:-1])
        finite = values >= -deepest
        moves = np.where(finite, self._order[chosen] - graph.first[:-1], graph.greedy)
        if not finite[graph.start]:
            return Margins(slope, values, finite, moves, None)
        edges = slice(*graph.first[graph.start : graph.start + 2])
        openings = weights[edges] + values[graph.targets[edges]]
        openings[~finite[graph.targets[edges]]] = floor
        moves[graph.start] = openings.argmax()
        return Margins(slope, values, finite, moves, int(openings.max()))


@functools.cache
def _compiled() -> Callable[..., tuple[int, int, int]]:
    import numba

    compiled: Callable[..., tuple[int, int, int]] = numba.njit(cache=True, nogil=True)(relax)
    return compiled


def _split(numbers: Array, limbs: int) -> Array:
    parts = []
    for _ in range(limbs - 1):
        parts.append((numbers & (1 << LIMB_BITS) - 1).astype(np.int64))
        numbers = numbers >> LIMB_BITS
    return np.column_stack([numbers.astype(np.int64), *reversed(parts)])


def _joined(limbs: Array) -> Array:
    numbers = limbs[:, 0].copy()
    for limb in limbs.T[1:]:
        numbers = (numbers.astype(object) << LIMB_BITS) + limb
    return numbers
