"""Pareto sets of (sum, interval of slopes), and a search on the value.

Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon", Algorithms 1 and 2. A plan is worth
at least `target` if its totals stay on or above some line through (mean time, target): Lemma 9.
"""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.solution import Solution
from solvedgym.core.types import Real
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import AdversarialStopping
from solvedgym.planners.stopping.solutions import against_adversary
from solvedgym.planners.stopping.work_limit import LimitReached, WorkLimit

_MOST_VERTICES = 200
_ALLOWANCE = 10**7  # about a minute


class _Label(NamedTuple):
    """A path: its sum, and the slopes of the lines that it stays above."""

    total: int
    least: Real
    most: Real
    edge: int = -1
    previous: "_Label | None" = None

    def beats(self, other: "_Label") -> bool:
        return self.total >= other.total and self.least <= other.least and self.most >= other.most


_Layer = dict[int, list[_Label]]  # the best paths of one length, by their last vertex


def solve(model: AdversarialStopping, clock: Clock, *, gap: float = 0.0) -> Solution:
    graph, mean_time = model.graph, model.mean_time
    if graph.vertices > _MOST_VERTICES and clock.remaining == math.inf:
        raise TooLarge(
            f"The planner labels cannot finish on {graph.vertices:,} vertices; it suits a few dozen."
            " Use the planner slope, or give a time_limit."
        )
    work_limit, best = WorkLimit(clock, _ALLOWANCE), Lasso.following(graph, graph.greedy)
    lower = best.worst_law(mean_time).value
    upper = (mean_time + 1) * int(graph.weights.max()) / graph.scale
    # In place of Lemma 14: two lassos' values are equal, or at least this far apart.
    grain = Fraction(1, graph.vertices**2 * mean_time.denominator * graph.scale)
    decisions = 0
    with contextlib.suppress(LimitReached):
        while upper - lower >= grain and upper - lower > gap:
            # Halving bounds the number of rounds, and asking for any gain at all usually ends them sooner.
            target = lower + grain if decisions % 2 else (lower + upper) / 2
            if found := _Decision(model, target * graph.scale, work_limit).lasso():
                best, lower = found, found.worst_law(mean_time).value
            else:
                upper = lower if target <= lower + grain else target
            decisions += 1
            clock.report(lower, upper)
    return against_adversary(model, best, lower if upper - lower < grain else upper, decisions=decisions)


class _Decision:
    """Whether any plan is worth `target`, in the graph's whole weights."""

    def __init__(self, model: AdversarialStopping, target: Fraction, work_limit: WorkLimit) -> None:
        self._graph, self._mean_time, self._target, self._work_limit = (
            model.graph,
            model.mean_time,
            target,
            work_limit,
        )

    def lasso(self) -> Lasso | None:
        """Algorithm 2, ExistsPositivePath."""
        start, empty = self._graph.start, _Label(0, -math.inf, math.inf)
        for time, layer in enumerate(chain([{start: [empty]}], self._best_paths(0, start, empty))):
            for vertex, labels in layer.items():
                for stem in labels:
                    for period, later in enumerate(self._best_paths(time, vertex, stem), 1):
                        for label in later.get(vertex, ()):
                            slope = min(label.most, Fraction(label.total - stem.total, period))
                            if slope >= label.least:
                                return self._simplified(label, time, Fraction(slope))
        return None

    def _best_paths(self, begin: int, vertex: int, label: _Label) -> Iterator[_Layer]:
        """Algorithm 1, BestPaths, a layer at a time and no further than a simple lasso can last."""
        graph, layer = self._graph, {vertex: [label]}
        for time in range(begin, graph.vertices):
            before, layer, ahead = layer, {}, time - self._mean_time
            for source, labels in before.items():
                for edge in range(graph.first.item(source), graph.first.item(source + 1)):
                    rivals = layer.setdefault(graph.targets.item(edge), [])
                    self._work_limit.spend(len(labels) * (1 + len(rivals) // 2))
                    for shorter in labels:
                        longer = self._extended(shorter, edge, ahead)
                        if longer is not None and not any(rival.beats(longer) for rival in rivals):
                            rivals[:] = [*(rival for rival in rivals if not longer.beats(rival)), longer]
            layer = {target: labels for target, labels in layer.items() if labels}
            if not layer:
                return
            yield layer

    def _extended(self, label: _Label, edge: int, ahead: Fraction) -> _Label | None:
        """Lines 9 to 11, for a move that comes `ahead` of the mean time. None if no slope is left."""
        total, least, most = label.total + self._graph.weights.item(edge), label.least, label.most
        if ahead < 0:
            least = max(least, (total - self._target) / ahead)
        elif ahead > 0:
            most = min(most, (total - self._target) / ahead)
        elif total < self._target:
            return None
        return _Label(total, least, most, edge, label) if least <= most else None

    def _simplified(self, label: _Label, entry: int, slope: Fraction) -> Lasso:
        """Lemma 8: cut out cycles that lose against the line, up to the first that does not."""
        edges = []
        while label.previous is not None:
            edges.append(label.edge)
            label = label.previous
        graph, walk = self._graph, Lasso(self._graph, edges[::-1], entry)
        path: list[int] = []
        time = 0
        while True:
            path.append(walk.edge(time))
            time += 1
            if graph.targets[path[-1]] in graph.sources[path]:
                lasso = Lasso.closing(graph, path)
                if lasso.gain >= slope * lasso.period:
                    return lasso
                path = path[: lasso.entry]
