"""A good lasso and a true bound from the first steps of value iteration, however late the walk stops.

Let V(n) be each vertex's best total over n edges. A step of value iteration is monotone and commutes with
adding a constant. So if V(k) <= V(j) + g at every vertex, then V(n + k - j) <= V(n) + g for every n >= j.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.stopping.integers import exact_array
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import GraphStopping
from solvedgym.planners.stopping.policies import StationaryPlan
from solvedgym.planners.stopping.solutions import expected_total, under_law
from solvedgym.planners.stopping.work_limit import pass_seconds

_SECONDS = 5.0  # of work, by the estimate that is the same on every machine
_LEAST_SECONDS = 0.2  # even past the limit, since other planners end here when their time is up


def solve(model: GraphStopping, clock: Clock) -> Solution:
    lasso, upper = search(model, clock)
    plan = StationaryPlan(model.graph.actions, lasso.moves())
    return replace(under_law(model, plan, upper, clock, lasso), planner="value-iteration")


def search(model: GraphStopping, clock: Clock) -> tuple[Lasso, Fraction]:
    """A simple lasso, and a bound on plans of every kind."""
    graph, law, own = model.graph, model.law, Clock(max(0.7 * clock.remaining, _LEAST_SECONDS))
    step_seconds = pass_seconds(graph, graph.heaviest << 20)
    most = min(law.steps, 1 + int(_SECONDS / step_seconds))
    weights = exact_array(graph.weights, graph.heaviest * most)
    values = graph.weights[graph.first[:-1] + graph.greedy].astype(weights.dtype)
    totals, older, newer = [0, values.item(graph.start)], (0, 0 * values), (1, values)
    while len(totals) <= most and not own.expired:
        steps = len(totals)
        values = np.maximum.reduceat(weights + values.take(graph.targets), graph.first[:-1])
        totals.append(values.item(graph.start))
        if steps.bit_count() == 1:
            older, newer = newer, (steps, values)

    known = len(totals) - 1
    period, gain, size = (
        known - older[0],
        int((values - older[1]).max()),
        2 * graph.heaviest * (law.steps + known),
    )
    lengths = law.time_array + 1
    rounds = np.maximum(-((known - lengths) // period), 0)
    bounds = exact_array(totals, size)[lengths - rounds * period] + exact_array(rounds, size) * gain
    lassos = [Lasso.following(graph, graph.greedy)]
    if known > 1 and step_seconds < clock.remaining + _LEAST_SECONDS / 2:
        lassos.append(Lasso.following(graph, graph.best(weights + values.take(graph.targets))[1]))
    return max(lassos, key=lambda lasso: expected_total(model, lasso)), law.mean(bounds) / graph.scale
