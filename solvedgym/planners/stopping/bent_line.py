"""One bound for a whole stretch of slopes: the line bent at the mean time.

A line through (mean time, value) with any slope in the stretch lies above the bent one, which has the
highest slope before that point and the lowest after. So if no walk clears the bent line, none clears any.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.integers import exact_array
from solvedgym.planners.stopping import big_integers
from solvedgym.planners.stopping.big_integers import above, add
from solvedgym.planners.stopping.energy import BETWEEN_POLLS, Margins
from solvedgym.planners.stopping.work_limit import WorkLimit, pass_seconds


class BentLine(NamedTuple):
    """It passes `value` after `length` edges. Its slope is `high` up to there, and then that of `margins`."""

    length: Fraction
    value: Fraction
    high: Fraction
    margins: Margins

    def may_be_cleared(self, graph: Graph, allowance: int, work_limit: WorkLimit) -> bool:
        """Whether a walk stays strictly above it. True too if scanning `allowance` edges cannot tell."""
        count, margins, fine = graph.vertices, self.margins, self.margins.slope.denominator
        size = 8 * (count + 1) * graph.heaviest * fine
        work_limit.require(6 * pass_seconds(graph, size))
        dips = exact_array(margins.values, size).copy()
        dips[~margins.finite] = -3 * size
        numbers = (
            exact_array(graph.weights, size) * fine,
            dips,
            exact_array(self._heights(fine).clip(-size, size), size),
        )
        weights, dips, heights = (big_integers.split(each, size) for each in numbers)
        totals = np.zeros((2 * count + 2, weights.shape[1]), dtype=np.int64)
        vertices, places = np.full(2 * count, graph.start), np.zeros(count, dtype=np.int64)
        arrays = graph.first, graph.targets, weights, dips, heights, vertices, totals, places
        advance, step, width = big_integers.compiled_if_large(_advance, graph), 0, 1
        while width and step < len(heights) and allowance > 0:
            work_limit.spend()
            step, width = advance(*arrays, step, width, min(allowance, BETWEEN_POLLS))
            allowance -= BETWEEN_POLLS
        return width > 0

    def _heights(self, fine: int) -> Array:
        """After 1, 2, ... edges, up to the first past the bend, in multiples of 1 / fine and rounded down."""
        base, rise = (self.value - self.length * self.high) * fine, self.high * fine
        steps = np.arange(1, int(self.length) + 2).astype(object)
        heights: Array = base.numerator * rise.denominator + steps * (rise.numerator * base.denominator)
        heights //= base.denominator * rise.denominator
        heights[-1] = (self.value + (len(steps) - self.length) * self.margins.slope) * fine // 1
        return heights


def load(graph: Graph) -> None:
    """Compile the loop with the search's other one, and not at some later moment of a timed run."""
    flat, rows = np.zeros(0, dtype=np.int64), np.zeros((1, 1), dtype=np.int64)
    big_integers.compiled_if_large(_advance, graph)(flat, flat, rows, rows, rows, flat, rows, flat, 0, 0, 0)


def _advance(
    first: Array,
    targets: Array,
    weights: Array,
    dips: Array,
    heights: Array,
    vertices: Array,
    totals: Array,
    places: Array,
    step: int,
    width: int,
    allowance: int,
) -> tuple[int, int]:
    """Bellman steps forward, over the vertices whose best total, after its dip to come, clears the line.

    The two halves of `vertices` and `totals` take turns to list `width` of them, and the last two rows of
    `totals` are scratch space. Returns the new step and width.
    """
    count = len(places)
    total, lowest = 2 * count, 2 * count + 1
    while width and step < len(heights) and allowance > 0:
        now, then = step % 2 * count, (step + 1) % 2 * count
        end = then
        for index in range(now, now + width):
            vertex = vertices[index]
            allowance -= first[vertex + 1] - first[vertex]
            for edge in range(first[vertex], first[vertex + 1]):
                target = targets[edge]
                add(totals, total, totals, index, weights, edge)
                add(totals, lowest, totals, total, dips, target)
                if not above(totals, lowest, heights, step):
                    continue
                place = places[target]  # stale unless the list confirms it
                if not then <= place < end or vertices[place] != target:
                    place, end = end, end + 1
                    places[target], vertices[place] = place, target
                elif not above(totals, total, totals, place):
                    continue
                add(totals, place, totals, index, weights, edge)
        step, width = step + 1, end - then
    return step, width
