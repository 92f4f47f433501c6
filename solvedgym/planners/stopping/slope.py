"""Branch and bound on the slope of a line under the plan's totals.

By Lemma 9 of Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon", the value is the highest
slope * (mean time + 1) + opening(slope), where the opening is the best, over walks, of the lowest non-empty
prefix sum under weights w - slope. The best slope is that of a side of a simple lasso's hull, so its
denominator is at most the number of vertices. All numbers here are exact, in the graph's whole weights.
"""

import contextlib
import heapq
import itertools
from fractions import Fraction
from typing import NamedTuple

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import AdversarialStopping
from solvedgym.planners.stopping import bent_line, farey
from solvedgym.planners.stopping.energy import Energy, Margins
from solvedgym.planners.stopping.solutions import against_adversary
from solvedgym.planners.stopping.work_limit import LimitReached, WorkLimit

_BENT_SCANS = 10  # of each edge, which is about the cost of a probe


class _Interval(NamedTuple):
    """The slopes after `low`, which has been probed, up to `high`."""

    low: Fraction
    high: Fraction
    value: Fraction  # the objective at `low`
    margins: Margins  # just below `low`
    guided: bool  # whether it came from a split at the best plan's own slope


def solve(model: AdversarialStopping, clock: Clock, *, gap: float = 0.0) -> Solution:
    search, scale = _Search(model, WorkLimit(clock)), model.graph.scale
    with contextlib.suppress(LimitReached):
        search.begin()
        while search.upper - search.lower > Fraction(gap) * scale:
            search.refine()
            clock.report(search.lower / scale, search.upper / scale)
    return against_adversary(model, search.best, search.upper / scale, probes=search.probes)


class _Search:
    def __init__(self, model: AdversarialStopping, work_limit: WorkLimit) -> None:
        graph = model.graph
        size = graph.heaviest.bit_length() + 2 * graph.vertices.bit_length() + 3
        self._entry_bytes = 8 if size <= 60 else 48 + size // 7
        self._graph, self._mean_time, self._work_limit = graph, model.mean_time, work_limit
        self._open: list[tuple[Fraction, int, _Interval]] = []  # a heap, the highest bound first
        limits.require("memory", self._memory(), "The search for the best slope", "Round the weights.")
        self._tickets, self.probes = itertools.count(), 0
        self._keep(Lasso.following(graph, graph.greedy))
        self._bound: Fraction = (model.mean_time + 1) * int(graph.weights.max())

    @property
    def upper(self) -> Fraction:
        """True at every moment, since `_bound` falls only once a stretch has been dealt with in full."""
        return max(self.lower, self._bound)

    def begin(self) -> None:
        bent_line.load(self._graph)
        self._energy = Energy(self._graph, self._work_limit)
        self._probe(Fraction(int(self._graph.weights.min())), Fraction(int(self._graph.weights.max())), False)
        self._settle()

    def refine(self) -> None:
        """Drop the most promising stretch, or split it with one probe."""
        self._work_limit.spend()
        stretch, order = heapq.heappop(self._open)[2], self._graph.vertices
        low, high = stretch.low, stretch.high
        # The objective rises no faster than the mean time, so slopes up to here cannot do better.
        hopeless = low + (self.lower - stretch.value) / self._mean_time
        if (first := farey.after(hopeless, order)) <= high and self._may_improve(stretch):
            split, guided = self._split(stretch, first)
            self._probe(split, high, guided)
            if split > first:
                self._push(stretch._replace(high=farey.before(split, order), guided=guided))
        self._settle()

    def _split(self, stretch: _Interval, first: Fraction) -> tuple[Fraction, bool]:
        """The best plan's own slope often ends the search at once. Every other split halves, to be sure."""
        order, high = self._graph.vertices, stretch.high
        if first - stretch.low >= high - first:
            return first, False
        if not stretch.guided and stretch.low <= self._slope <= high:
            return max(first, min(farey.after(self._slope, order), high)), True
        return ((first + high) / 2).limit_denominator(order), False

    def _probe(self, slope: Fraction, high: Fraction, guided: bool) -> None:
        """Solve just below `slope`, where no cycle is level, and yet the best walk is the best at `slope`."""
        margins = self._energy.margins(farey.just_below(slope, self._graph.vertices))
        self.probes += 1
        if margins.opening is None:
            return  # no cycle is that good
        opening = Fraction(
            margins.opening * slope.denominator // margins.slope.denominator, slope.denominator
        )
        lasso = Lasso.following(self._graph, margins.moves)
        if lasso.worst_law(self._mean_time).value * self._graph.scale > self.lower:
            self._keep(lasso)
        self._push(_Interval(slope, high, opening + slope * (self._mean_time + 1), margins, guided))

    def _may_improve(self, stretch: _Interval) -> bool:
        if self._mean_time >= self._graph.vertices:
            return True  # the plain bound is nearly as good there
        # Splitting is cheaper unless the objective is flat, so the work allowed doubles every ten probes.
        allowance = _BENT_SCANS * (len(self._graph.targets) + 1000) << self.probes // 10
        line = bent_line.BentLine(self._mean_time + 1, self.lower, stretch.high, stretch.margins)
        return line.may_be_cleared(self._graph, allowance, self._work_limit)

    def _keep(self, lasso: Lasso) -> None:
        worst = lasso.worst_law(self._mean_time)
        self.best, self.lower, self._slope = (
            lasso,
            worst.value * self._graph.scale,
            worst.slope * self._graph.scale,
        )

    def _push(self, stretch: _Interval) -> None:
        bound = stretch.value + (stretch.high - stretch.low) * self._mean_time
        if bound > self.lower:
            heapq.heappush(self._open, (-bound, next(self._tickets), stretch))
            if self._memory() > limits.memory:
                raise LimitReached

    def _settle(self) -> None:
        self._bound = min(self._bound, -self._open[0][0] if self._open else self.lower)

    def _memory(self) -> int:
        held = len(self._open) * self._graph.vertices * (self._entry_bytes + 9)
        return held + 6 * len(self._graph.targets) * self._entry_bytes
