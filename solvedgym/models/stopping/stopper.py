"""The stopper's rules in the two-player game: having seen the lasso, it names an early and a late time."""

from fractions import Fraction

import numpy as np

from solvedgym.core.types import Array
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.lasso import Lasso

WALKER, STOPPER = "walker", "stopper"
_HEAD = 3  # features before the totals


class Stopper:
    """With V vertices, action t < V names time t, and action V names "never".

    No later time is needed: a simple lasso's lower hull has no corner after its first round.
    """

    def __init__(self, graph: Graph, mean_time: Fraction) -> None:
        self.graph, self.mean_time = graph, mean_time
        self.never = graph.vertices
        self.actions = graph.vertices + 1
        self.high = np.ones(_HEAD + 2 * graph.vertices, dtype=np.float32)
        self.low = -self.high
        self._last_early = min(int(mean_time), graph.vertices - 1)

    def legal(self, early: int | None) -> Array:
        """The mask for the early time, or, once that is named, for the late one."""
        in_time = np.arange(self.actions) <= self._last_early
        return (in_time if early is None else ~in_time).view(np.int8)

    def early(self, action: int) -> int:
        """A time past the mean counts as the last one that is not."""
        return min(action, self._last_early)

    def late(self, action: int) -> int | None:
        """A time that is not past the mean counts as never."""
        return action if self._last_early < action < self.never else None

    def observe(self, lasso: Lasso | None, early: int | None) -> Array:
        """Whether the early time is named and which, the cycle's mean, then V totals and V moves."""
        graph, seen = self.graph, np.zeros_like(self.high)
        if lasso is None:
            return seen
        if early is not None:
            seen[:2] = 1, early / graph.vertices
        totals = [lasso.total(time) for time in range(graph.vertices)]
        size = max(graph.heaviest, *map(abs, totals))
        seen[2] = lasso.gain / (lasso.period * size)
        seen[_HEAD : _HEAD + graph.vertices] = [total / size for total in totals]
        moves = lasso.edges - graph.first[graph.sources.take(lasso.edges)]
        seen[_HEAD + graph.vertices :][: len(moves)] = (moves + 1) / graph.actions
        return seen

    def best_action(self, seen: Array) -> int:
        """The best answer to what `observe` gave. It reads the moves, which no rounding has blurred."""
        graph = self.graph
        marks = np.rint(seen[_HEAD + graph.vertices :] * np.float64(graph.actions)).astype(np.int64)
        vertex, moves = graph.start, np.zeros(graph.vertices, dtype=np.int64)
        for mark in marks[marks > 0].tolist():
            moves[vertex] = mark - 1
            vertex = graph.targets.item(graph.edge_for(vertex, mark - 1))
        corners = Lasso.following(graph, moves).corners
        if seen[0] < 0.5:
            return max(time for time in corners if time <= self._last_early)
        return next((time for time in corners if time > self._last_early), self.never)
