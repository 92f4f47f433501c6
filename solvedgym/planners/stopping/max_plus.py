"""Powers of the weight matrix in the max-plus algebra, by squaring.

Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon", Theorem 1. The time between two
stops is split into legs whose lengths are powers of two, and each leg is a layer of the proof's graph.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Ints
from solvedgym.models.stopping.integers import INT64_LIMIT, exact_array
from solvedgym.models.stopping.model import GraphStopping
from solvedgym.planners.stopping import value_iteration
from solvedgym.planners.stopping.policies import HalvingPlan
from solvedgym.planners.stopping.solutions import under_law
from solvedgym.planners.stopping.work_limit import LimitReached, WorkLimit, cell_seconds

_BLOCK = 2**16  # sums held at once, so that they stay in the cache


def solve(model: GraphStopping, clock: Clock) -> Solution:
    graph, law = model.graph, model.law
    try:
        powers = Powers(model, WorkLimit(clock))
        legs = list(powers.backward(0))[::-1]
    except LimitReached:
        return value_iteration.solve(model, clock)
    waypoints = [graph.start]
    for _, ends in legs:
        waypoints.append(ends.item(waypoints[-1]))
    begins = [*(begin for begin, _ in legs), law.steps]
    plan = HalvingPlan(graph.actions, graph.greedy, waypoints, begins, powers.middles, powers.direct)
    return under_law(model, plan, Fraction(powers.values.item(graph.start), law.total * graph.scale), clock)


def levels(model: GraphStopping) -> int:
    """How many powers are needed."""
    return max(model.law.lengths).bit_length()


def leg_count(model: GraphStopping) -> int:
    return sum(map(int.bit_count, model.law.lengths))


def memory(model: GraphStopping) -> int:
    count, size = model.graph.vertices, model.graph.heaviest * model.law.steps * model.law.total
    entry = 10 if size < INT64_LIMIT else 50 + size.bit_length() // 7
    return (levels(model) + 8) * count**2 * entry + leg_count(model) * (8 * count + 300)


class Powers:
    """The best sum over 1, 2, 4, ... edges between any two vertices."""

    def __init__(self, model: GraphStopping, work_limit: WorkLimit) -> None:
        graph, count = model.graph, model.graph.vertices
        remedy = "Use an earlier stopping time with the planner dp, or a smaller graph."
        limits.require("memory", memory(model), f"Squaring a matrix of {count:,} vertices", remedy)
        self._model, self._work_limit = model, work_limit
        # No machine squares as fast as this, so where it is too slow there is no use in starting.
        work_limit.require((levels(model) - 1) * count**3 * 1e-10 + leg_count(model) * 1e-5)
        self._require_time(graph.heaviest)
        self.values: Array = np.zeros(count, dtype=np.int64)

        order = graph.weights.argsort(kind="stable")[::-1]
        heaviest = order[np.unique((graph.sources * count + graph.targets)[order], return_index=True)[1]]
        pairs = graph.sources[heaviest], graph.targets[heaviest]
        self.direct = np.full((count, count), -1, dtype=np.min_scalar_type(-graph.actions))
        self.direct[pairs] = heaviest - graph.first[pairs[0]]
        sums = np.zeros((count, count), dtype=graph.weights.dtype)
        sums[pairs] = graph.weights[heaviest]

        self._powers = [(sums, self.direct >= 0)]  # with whether there is such a walk at all
        self.middles = np.zeros((levels(model) - 1, count, count), dtype=np.min_scalar_type(count))
        for level in range(len(self.middles)):
            size = graph.heaviest << level + 1
            self._require_time(size)
            power = _marked(*self._powers[-1], size)
            sums, self.middles[level] = self._product(power, np.ascontiguousarray(power.T), size)
            self._powers.append((sums, sums >= -size))

    def backward(self, since: int) -> Iterator[tuple[int, Ints]]:
        """Each leg from the last back to time `since`: when it begins, and where it ends from each vertex.

        `values` is then what is still to be earned, in multiples of 1 / (law.total * graph.scale).
        """
        law = self._model.law
        size = law.total * self._model.graph.heaviest * law.steps
        for span, running in law.stretches(since):
            time, left = span.stop, len(span)
            while left:
                level = min(left.bit_length(), len(self._powers)) - 1
                self._require_time(size)
                sums, joined = self._powers[level]
                gains = _marked(exact_array(np.where(joined, sums, 0), size) * running, joined, size)
                values, ends = self._product(gains, exact_array(self.values, size)[None], size)
                self.values, time, left = values[:, 0], time - (1 << level), left - (1 << level)
                yield time, ends[:, 0]

    def _require_time(self, size: int) -> None:
        """For the operations on whole matrices that come before a product."""
        self._work_limit.require(4 * self._model.graph.vertices**2 * cell_seconds(size))

    def _product(self, rows: Array, columns: Array, size: int) -> tuple[Array, Ints]:
        """The highest of rows[i] + columns[j] for each i and j, and where it is. `size` bounds true sums."""
        # Wide integers are compared by their leading bits first, and in full only where those come close.
        shift = max(0, size.bit_length() - INT64_LIMIT.bit_length() + 1)
        rough_rows, rough_columns = ((each >> shift).astype(np.int64) for each in (rows, columns))
        places = np.empty((len(rows), len(columns)), dtype=np.int64)
        height = max(1, _BLOCK // columns.size)
        for top in range(0, len(rows), height):
            self._work_limit.spend()
            block = slice(top, top + height)
            rough = rough_rows[block, None, :] + rough_columns
            places[block] = rough.argmax(axis=2)
            if shift:
                highest = np.take_along_axis(rough, places[block, :, None], axis=2)
                row, column, place = np.nonzero(rough >= np.maximum(highest, -(size >> shift) - 2) - 1)
                exact = rows[top + row, place] + columns[column, place]
                pair = (top + row) * len(columns) + column
                begins = np.flatnonzero(np.diff(pair, prepend=-1))
                best = exact == np.maximum.reduceat(exact, begins).repeat(np.diff(begins, append=len(pair)))
                places.ravel()[pair[best]] = place[best]
        return np.take_along_axis(rows, places, axis=1) + columns[np.arange(len(columns)), places], places


def _marked(sums: Array, joined: Array, size: int) -> Array:
    """`sums`, with a stand-in for minus infinity so low that adding any true sum leaves it below -size."""
    marked = exact_array(np.where(joined, sums, 0), size)
    marked[~joined] = -3 * size
    return marked
