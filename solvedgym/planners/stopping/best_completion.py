"""The best lasso that begins with a given route, by branch and bound over simple walks.

The planners do not serve here: after a forced beginning, the best walk may need to meet a vertex twice.
A lasso is worth the lower hull of its totals at the mean time, and no totals exceed those of the best walk
of each length. So the hull of those bounds every way to go on.
"""

import math

import numpy as np

from solvedgym.core import rows
from solvedgym.core.action_values import ActionValues, out_of_reach
from solvedgym.core.types import Array, Floats
from solvedgym.models.stopping.model import AdversarialStopping
from solvedgym.models.stopping.rules import Route

_NODE_SECONDS, _PAIR_SECONDS = 1e-4, 3e-9
_MOST_TIMES, _FEW_VERTICES, _MOST_VERTICES = 256, 12, 300


class CompletionValues(ActionValues):
    def __init__(self, model: AdversarialStopping, seconds: float) -> None:
        super().__init__(model.process())
        self._walk, graph, mean = model.process(), model.graph, model.mean_time
        if graph.vertices > _MOST_VERTICES:
            raise out_of_reach()
        self._graph, self._left = graph, 0.0
        self._mean, self._cut = float(mean), math.floor(mean) + 1
        self._known: dict[Route, float] = {}
        self._caps: dict[Route, float] = {}
        times = self._cut + 4 * graph.vertices if self._cut <= _MOST_TIMES else 0  # 0: nothing is cut off
        sums = np.zeros((times + 1, graph.vertices))
        for length in range(times):
            following = graph.rewards + sums[length].take(graph.targets)
            sums[length + 1] = np.maximum.reduceat(following, graph.first[:-1])
        self._best_sums, self._times = sums.T.copy(), times
        early, late = np.arange(min(self._cut, times))[:, None], np.arange(self._cut, times)
        self._shares = (self._mean - early) / (late - early)  # the chance of the late time, for each pair
        node_seconds = _NODE_SECONDS + _PAIR_SECONDS * self._shares.size * self.process.actions
        self._most = seconds / node_seconds
        self._rounding = 2e-15 * times * float(np.abs(graph.rewards).max())
        if graph.vertices > _FEW_VERTICES:
            if seconds < 5:
                raise out_of_reach()
            # On a small graph, neighbouring situations share most of their search.
            self.seconds_each = node_seconds * (1 if graph.vertices <= 25 else graph.vertices)
        self.optimum()

    def at(self, situations: Array) -> Floats:
        different, which = rows.distinct(situations)
        return np.array([self.of_one(self._walk.single(row)) for row in different]).take(which, axis=0)

    def _found(self, route: Route) -> Floats:
        self._left = self._most
        degree = self._graph.degrees.item(route.vertex)
        values = [self._best(self._walk.extended(route, action), -math.inf) for action in range(degree)]
        return np.resize(values, self.process.actions)

    def _best(self, route: Route, floor: float) -> float:
        """Exact if it is above `floor`. Otherwise the true value is not above `floor` either."""
        if (best := self._known.get(route)) is not None:
            return best
        self._left -= 1
        if self._left < 0:
            raise out_of_reach()
        if route.closed:
            best = self._walk.value(route)
        else:
            best, degree = -math.inf, self._graph.degrees.item(route.vertex)
            later = [self._walk.extended(route, action) for action in range(degree)]
            for cap, each in sorted(zip(map(self._cap, later), later, strict=True), reverse=True):
                if cap > max(best, floor) + self._rounding:  # ties are many, and not worth following
                    best = max(best, self._best(each, max(best, floor)))
        if len(self._known) > 10**6 or len(self._caps) > 10**6:
            self._known, self._caps = {}, {}
        if best > floor or route.closed:
            self._known[route] = best
        return best

    def _cap(self, route: Route) -> float:
        if not self._times:
            return math.inf
        if (cap := self._caps.get(route)) is None:
            past = self._graph.rewards.take(route.edges).cumsum()
            totals = np.append(past, past[-1] + self._best_sums[route.vertex, 1:])
            early, late = totals[: self._cut, None], totals[self._cut : self._times]
            cap = self._caps[route] = float((early + self._shares * (late - early)).min())
        return cap
