"""The best stationary plan under a known law, by branch and bound over simple lassos.

Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon", Theorem 2, shows this to be NP-hard.
A path is bounded by the best plan of any kind that begins with it.
"""

import contextlib
from bisect import bisect_left
from fractions import Fraction

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import GraphStopping
from solvedgym.planners.stopping import auto, dp, max_plus, value_iteration
from solvedgym.planners.stopping.policies import StationaryPlan
from solvedgym.planners.stopping.solutions import expected_total, route, under_law
from solvedgym.planners.stopping.work_limit import LimitReached, WorkLimit

_ALLOWANCE = 10**7  # a few seconds


def solve(model: GraphStopping, clock: Clock, *, gap: float = 0.0) -> Solution:
    """`upper` bounds plans of every kind, and `details["stationary_upper"]` the stationary ones."""
    graph, work_limit = model.graph, WorkLimit(clock, _ALLOWANCE)
    try:
        search = _Search(model, _values_to_go(model, work_limit))
    except LimitReached:
        best, upper = value_iteration.search(model, clock)
        ceiling = upper
    else:
        with contextlib.suppress(LimitReached):
            search.run(work_limit, clock, int(Fraction(gap) / search.unit))
        best, upper, ceiling = search.best, search.upper, search.ceiling()
    plan = StationaryPlan(graph.actions, best.moves())
    return under_law(model, plan, upper, clock, best, stationary_upper=ceiling, **route(model, best))


def _values_to_go(model: GraphStopping, work_limit: WorkLimit) -> list[Array]:
    """The most that any plan still earns, as [time][vertex], for as long as a simple path can last."""
    graph, until = model.graph, model.law.steps
    depth, values = min(graph.vertices, until), np.zeros(graph.vertices, dtype=np.int64)
    remedy = "The best stationary plan is NP-hard to find; use a smaller graph, or the planner auto."
    limits.require("memory", 64 * depth * graph.vertices, "Bounding stationary plans", remedy)
    if depth < until and auto.prefers_squaring(model):
        powers = max_plus.Powers(model, work_limit)
        for _ in powers.backward(depth):
            values = powers.values
        until = depth
    values_to_go = [values] * (depth + 1)
    for time, earlier, _ in dp.backward(model, until, values, work_limit):
        if time <= depth:
            values_to_go[time] = earlier
    return values_to_go


class _Search:
    """Depth first, the most promising edge first. Values are whole multiples of `unit`."""

    def __init__(self, model: GraphStopping, values_to_go: list[Array]) -> None:
        self._model, self._values_to_go, graph = model, values_to_go, model.graph
        self.unit = Fraction(1, model.law.total * graph.scale)
        self.upper: Fraction = values_to_go[0].item(graph.start) * self.unit
        self.best = Lasso.following(graph, graph.greedy)
        self._value = self._skipped = int(expected_total(model, self.best) / self.unit)
        self._open = [self._options(graph.start, 0, 0)]  # at each depth, the edges yet to be tried

    def ceiling(self) -> Fraction:
        return (
            max(self._value, self._skipped, *(options[-1][0] for options in self._open if options))
            * self.unit
        )

    def run(self, work_limit: WorkLimit, clock: Clock, gap: int) -> None:
        graph, law = self._model.graph, self._model.law
        path: list[int] = []
        left_at = {graph.start: 0}
        while self._open:
            options = self._open[-1]
            if not options or options[-1][0] <= self._value + gap:
                self._skipped = max([self._skipped, *(option[0] for option in self._open.pop()[-1:])])
                left_at.popitem()
                del path[-1:]
                continue
            work_limit.spend(graph.degrees.item(graph.targets.item(options[-1][1])) + 2)
            _, edge, earned = options.pop()
            target, time = graph.targets.item(edge), len(path) + 1
            if target not in left_at and time < law.steps:
                path.append(edge)
                left_at[target] = time
                self._open.append(self._options(target, time, earned))
                continue
            if target in left_at:
                lasso = Lasso(graph, [*path, edge], left_at[target])
            else:  # the walk has surely stopped, so any way on will do
                lasso = Lasso.following(graph, Lasso(graph, [*path, edge], 0).moves())
            if (value := int(expected_total(self._model, lasso) / self.unit)) > self._value:
                self.best, self._value = lasso, value
                clock.report(value * self.unit, self.upper)
            work_limit.spend(10 + len(law.times) + len(lasso.edges) // 8 + graph.vertices // 50)

    def _options(self, vertex: int, time: int, earned: int) -> list[tuple[int, int, int]]:
        """(bound, edge, earned with it) for each edge, the most promising last."""
        graph, law, later = self._model.graph, self._model.law, self._values_to_go[time + 1]
        running, options = law.running[bisect_left(law.times, time)], []
        for edge in range(graph.first.item(vertex), graph.first.item(vertex + 1)):
            total = earned + running * graph.weights.item(edge)
            options.append((total + later.item(graph.targets.item(edge)), edge, total))
        return sorted(options)
