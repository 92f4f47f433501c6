"""Backward induction, each edge weighted by the chance that the walk is still running.

Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon", the recursion in Section 3.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array
from solvedgym.models.stopping.integers import exact_array
from solvedgym.models.stopping.model import GraphStopping
from solvedgym.planners.stopping import value_iteration
from solvedgym.planners.stopping.policies import Timetable
from solvedgym.planners.stopping.solutions import under_law
from solvedgym.planners.stopping.work_limit import LimitReached, WorkLimit, pass_seconds

_REMEDY = "Use the planner max-plus, whose work grows with the logarithm of the time."


def solve(model: GraphStopping, clock: Clock) -> Solution:
    graph, law = model.graph, model.law
    limits.require("horizon", law.steps, "The longest walk, in steps,", _REMEDY)
    limits.require("memory", memory(model), "A move for every vertex and time", _REMEDY)
    work_limit = WorkLimit(clock)
    moves = np.empty((law.steps, graph.vertices), dtype=np.min_scalar_type(graph.actions))
    try:
        for time, values, best in backward(
            model, law.steps, np.zeros(graph.vertices, dtype=np.int64), work_limit
        ):
            moves[time], optimum = best, values.item(graph.start)
    except LimitReached:
        return value_iteration.solve(model, clock)
    return under_law(
        model, Timetable(graph.actions, moves), Fraction(optimum, law.total * graph.scale), clock
    )


def memory(model: GraphStopping) -> int:
    graph = model.graph
    return model.law.steps * (graph.vertices * np.min_scalar_type(graph.actions).itemsize + 100)


def backward(
    model: GraphStopping, until: int, values: Array, work_limit: WorkLimit
) -> Iterator[tuple[int, Array, Array]]:
    """From the values at time `until`, each earlier time with its values and best actions.

    A value is what is still to be earned, in multiples of 1 / (law.total * graph.scale).
    """
    graph, law = model.graph, model.law
    # The action rides in the low bits of each score, so that one maximum finds both.
    shift = (graph.actions - 1).bit_length()
    size = law.total * graph.heaviest * law.steps << shift
    work_limit.require(pass_seconds(graph, size) * max(2, until / 5))  # no machine is five times as fast
    weights, values, low = exact_array(graph.weights, size), exact_array(values, size), (1 << shift) - 1
    ranks = low - (np.arange(len(weights)) - graph.first[graph.sources])
    for span, running in law.stretches(0, until):
        gains = (weights * running << shift) + ranks
        for time in reversed(span):
            work_limit.spend()
            scores = (values << shift).take(graph.targets)
            scores += gains
            best = np.maximum.reduceat(scores, graph.first[:-1])
            values = best >> shift
            yield time, values, low - (best & low)
