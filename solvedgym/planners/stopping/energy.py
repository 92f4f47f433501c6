"""The one-player energy problem: how far below a line of given slope must a walk from each vertex dip?

A vertex's margin is the best, over endless walks from it, of the lowest prefix sum (the empty one included)
under weights w - slope. It is the greatest solution of margin(v) = min(0, max(w - slope + margin(next))).
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array, Ints
from solvedgym.models.stopping.graph import Graph, grouped
from solvedgym.models.stopping.integers import exact_array
from solvedgym.planners.stopping import big_integers
from solvedgym.planners.stopping.bellman_ford import relax
from solvedgym.planners.stopping.work_limit import WorkLimit, pass_seconds

BETWEEN_POLLS = 2**21  # edges scanned


class Margins(NamedTuple):
    """In multiples of 1 / slope.denominator of the graph's whole weights."""

    slope: Fraction
    values: Array
    finite: Array  # whether the vertex can reach a cycle whose mean is above the slope
    moves: Ints  # following them from any such vertex keeps to its margin
    opening: int | None  # as the start's margin, but over non-empty prefixes only


class Energy:
    def __init__(self, graph: Graph, work_limit: WorkLimit) -> None:
        self._graph, self._work_limit = graph, work_limit
        work_limit.require(1e-7 * len(graph.targets))
        self._first, self._order = grouped(graph.targets, graph.vertices)
        self._sources = graph.sources[self._order].astype(np.int32)
        self._relax = big_integers.compiled_if_large(relax, graph)

    def margins(self, slope: Fraction) -> Margins:
        """No cycle's mean may equal `slope`."""
        graph, count = self._graph, self._graph.vertices
        deepest = count * (graph.heaviest * slope.denominator + abs(slope.numerator))
        # Margins start so low that no path lifts one to the level of a true margin.
        floor = -2 * deepest - 1
        self._work_limit.require(6 * pass_seconds(graph, -floor))
        weights = exact_array(graph.weights, -floor) * slope.denominator - slope.numerator
        margins = big_integers.split(exact_array([floor], -floor), -floor).repeat(count + 1, axis=0)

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
            big_integers.split(weights[self._order], -floor),
            margins,
            chosen,
            tree,
            queue,
            waiting,
        )
        head, size = 0, count
        while size:
            self._work_limit.spend()
            head, size = self._relax(*arrays, head, size, BETWEEN_POLLS)

        values = big_integers.joined(margins[:-1])
        finite = values >= -deepest
        moves = np.where(finite, self._order[chosen] - graph.first[:-1], graph.greedy)
        if not finite[graph.start]:
            return Margins(slope, values, finite, moves, None)
        edges = slice(*graph.first[graph.start : graph.start + 2])
        openings = weights[edges] + values[graph.targets[edges]]
        openings[~finite[graph.targets[edges]]] = floor
        moves[graph.start] = openings.argmax()
        return Margins(slope, values, finite, moves, int(openings.max()))
