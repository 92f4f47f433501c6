"""Lassos, and what the adversary makes of one: Lemmas 3 and 4 of Chatterjee and Doyen."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Protocol, Self

import numpy as np

from solvedgym.core.types import Array, Ints
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.integers import exact_array


class Walk(Protocol):
    """A plan, which answers for any time without being unrolled."""

    def edge(self, time: int) -> int: ...

    def total(self, time: int) -> int:
        """The sum of the graph's whole `weights` over the first time + 1 edges."""


@dataclass(frozen=True)
class WorstLaw:
    """The adversary's best answer to a plan: the two stopping times on either side of the mean."""

    value: Fraction  #: The plan's expected total under it.
    slope: Fraction  #: The slope of the plan's lower hull at the mean.
    early: int  #: The stopping time up to the mean.
    #: The stopping time after it. None for "never": ever later and rarer stops, under which the totals tend
    #: to `value`. It equals `early` where stopping at the mean for certain is worst.
    late: int | None
    late_probability: Fraction  #: The chance of stopping at `late`.

    @property
    def law(self) -> dict[int | None, Fraction]:
        """{time: probability}. The key None stands for "never", whose probability tends to 0."""
        if self.late is not None and not self.late_probability:
            return {self.early: Fraction(1)}
        return {self.early: 1 - self.late_probability, self.late: self.late_probability}


@dataclass(frozen=True, eq=False)
class Lasso:
    """The walk along `edges`, and then round `edges[entry:]` for ever."""

    graph: Graph
    edges: Sequence[int]
    entry: int

    @classmethod
    def following(cls, graph: Graph, moves: Array) -> Self:
        """The walk that always takes action `moves[vertex]`."""
        chosen = graph.edges_for(np.arange(graph.vertices), moves)
        onward, seen, path = graph.targets[chosen].data, bytearray(graph.vertices), []
        vertex = graph.start
        while not seen[vertex]:
            seen[vertex] = True
            path.append(vertex)
            vertex = onward[vertex]
        return cls(graph, chosen[path].tolist(), path.index(vertex))

    @classmethod
    def closing(cls, graph: Graph, edges: Sequence[int]) -> Self:
        """From a walk that has just met a vertex again."""
        return cls(graph, edges, graph.sources.take(edges).tolist().index(graph.targets.item(edges[-1])))

    @property
    def period(self) -> int:
        return len(self.edges) - self.entry

    @cached_property
    def totals(self) -> list[int]:
        """`total` up to the end of the first round."""
        return list(accumulate(self.graph.weights.take(self.edges).tolist()))

    @property
    def gain(self) -> int:
        """What one round of the cycle adds to `total`."""
        return self.totals[-1] - (self.totals[self.entry - 1] if self.entry else 0)

    def edge(self, time: int) -> int:
        return self.edges[time if time < self.entry else self.entry + (time - self.entry) % self.period]

    def total(self, time: int) -> int:
        if time < len(self.edges):
            return self.totals[time]
        rounds, rest = divmod(time - self.entry, self.period)
        return self.totals[self.entry + rest] + rounds * self.gain

    def totals_at(self, times: Ints) -> Array:
        """`total` for each of some times in rising order."""
        size = self.graph.heaviest * (int(times[-1]) + len(self.edges))
        rounds = np.maximum(times - self.entry, 0) // self.period
        totals: Array = exact_array(self.totals, size)[times - rounds * self.period]
        totals += exact_array(rounds, size) * self.gain
        return totals

    def moves(self) -> Array:
        """For a simple lasso, an action for every vertex: its own, and elsewhere the heaviest edge."""
        moves, edges = self.graph.greedy.copy(), np.array(self.edges)
        vertices = self.graph.sources[edges]
        moves[vertices] = edges - self.graph.first[vertices]
        return moves

    @cached_property
    def corners(self) -> list[int]:
        """The times on the lower convex hull of the totals. After the last, it rises at the cycle's mean."""
        totals, gain, period = self.totals, self.gain, self.period
        hull: list[int] = []
        for time in self._possible_corners():
            total = totals[time]
            while len(hull) > 1:
                before, last = hull[-2], hull[-1]
                if (totals[last] - totals[before]) * (time - last) < (total - totals[last]) * (last - before):
                    break
                hull.pop()
            hull.append(time)
        while len(hull) > 1 and (totals[hull[-1]] - totals[hull[-2]]) * period > gain * (hull[-1] - hull[-2]):
            hull.pop()
        return hull

    def _possible_corners(self) -> Sequence[int]:
        """In a long lasso, drop in bulk the times whose total is not below the chord of their neighbours."""
        count = len(self.edges)
        if count < 1000:
            return range(count)
        times, totals = np.arange(count), exact_array(self.totals, self.graph.heaviest * count**2)
        while True:
            runs, rises = np.diff(times), np.diff(totals)
            kept = np.concatenate([[True], rises[:-1] * runs[1:] < rises[1:] * runs[:-1], [True]])
            times, totals = times[kept], totals[kept]
            if len(times) > 0.9 * len(kept):
                found: list[int] = times.tolist()
                return found

    def worst_law(self, mean_time: Fraction) -> WorstLaw:
        floor = int(mean_time)
        early = max(time for time in self.corners if time <= floor)
        late = next((time for time in self.corners if time > floor), None)
        if late is None and early + 1 >= self.entry:  # every round of the cycle touches the hull again
            early += (floor - early) // self.period * self.period
            late = early + self.period
        chance = Fraction(0) if late is None else (mean_time - early) / (late - early)
        value, slope = self.stopped(early, late, mean_time), self._slope(early, late)
        return WorstLaw(value, slope, early, early if early == mean_time else late, chance)

    def stopped(self, early: int, late: int | None, mean_time: Fraction) -> Fraction:
        """The expected total under the law of that mean on these two times, the later perhaps never."""
        rise = 0 if early == mean_time else (mean_time - early) * self._slope(early, late)
        return Fraction(self.total(early), self.graph.scale) + rise

    def _slope(self, early: int, late: int | None) -> Fraction:
        if late is None:
            return Fraction(self.gain, self.period * self.graph.scale)
        return Fraction(self.total(late) - self.total(early), (late - early) * self.graph.scale)
