"""Dynamic programming over every state of a process.

The optimum of a player who sees the state is an upper bound. It is the answer if a policy that sees only
observations earns as much.
"""

import math
import warnings

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.solution import Solution
from solvedgym.models.process.graph import PATIENCE, Graph, OutOfTime, list_states
from solvedgym.models.process.model import Registered
from solvedgym.models.process.numbering import Numbering
from solvedgym.planners.process import policy_search
from solvedgym.planners.process.look_alike import on_observations
from solvedgym.planners.process.policies import LookupPolicy
from solvedgym.planners.process.values import ROUNDING, Optimum, optimum


def solve(model: Registered, clock: Clock, *, seed: int = 0) -> Solution:
    """If time is about to run out before any policy is evaluated, the rest goes to `policy-search`."""
    process, most_time, upper = model.process(), clock.portion(0.8), math.inf
    try:
        graph = list_states(process, most_time, guess=True)
        _check_length(graph, process.most_steps)
        process.recurs = graph.backwards is None
        best = optimum(graph, most_time, graph.legal)
        upper = _upper_bound(graph, best, most_time)
        weights, value = on_observations(graph, best, most_time)
    except OutOfTime:
        return policy_search.bounded(process, clock, seed, upper)
    if value > process.most_return + 1e-6 * abs(value):
        raise InvalidModel(
            f"most_return is {process.most_return}, but a policy earns {value:.9g} on average."
        )
    upper = max(value, min(upper, process.most_return))
    clock.report(value, upper)
    details = {"states": len(graph.states), "observations": len(weights), "cyclic": process.cyclic}
    return Solution(
        LookupPolicy(graph.observations.rows.copy(), weights), value, value, upper, details=details
    )


def _check_length(graph: Graph, claimed: float) -> None:
    """Scores ignore a TimeLimit of `most_steps`. A claim past PATIENCE may just ask for a longer search."""
    if claimed < graph.most_steps and claimed <= PATIENCE:
        found = "come back to a state" if graph.backwards is None else f"take {graph.most_steps:,} steps"
        raise InvalidModel(
            f"most_steps is {claimed:,}, but an episode can {found}, if need be by illegal actions. "
            "most_steps ends no episode. Leave it out, or count steps in the state and let advance end it."
        )


def _upper_bound(graph: Graph, legal: Optimum, clock: Clock) -> float:
    """It holds for agents that ignore the masks too."""
    value = float(graph.start @ legal.values)
    if graph.legal.all():
        return value + legal.slack
    gains = np.where(graph.legal, 0, graph.action_values(legal.values) - legal.values[:, None])
    if not legal.slack and (gains <= 1e-14 * np.abs(legal.values)[:, None]).all():
        return value
    try:
        free = optimum(graph, clock)
    except OutOfTime:
        return math.inf
    found = float(graph.start @ free.values)
    if legal.slack or found - value <= ROUNDING * abs(value):
        return (found if legal.slack else value) + free.slack
    state, action = np.unravel_index(gains.argmax(), gains.shape)
    warnings.warn(
        f"In state {graph.states.rows[state].tolist()}, legal rules out action {action}, but advance makes "
        "it better than any legal one. The policy keeps to legal actions, and the upper bound does not.",
        stacklevel=2,
    )
    return found + free.slack


def _compile() -> None:
    """Solve one state on import, so that Numba's work counts against no time limit."""
    ones, states = np.ones((1, 1)), Numbering(np.ones((1, 1)))
    looks, moves = states.add(ones), sparse.csr_array(ones / 2)
    optimum(Graph(states, ones[0], moves, ones, ones / 2, ones > 0, states, looks), Clock())


_compile()
