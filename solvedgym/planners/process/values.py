"""Optimal values of listed states: backward induction, or policy iteration where there are cycles.

With cycles this is a stochastic shortest path problem (Bertsekas and Tsitsiklis, "An Analysis of
Stochastic Shortest Path Problems"). The optimum is over policies whose episodes end. Iteration begins with
such a policy, and a strict improvement leaves that class only where some cycle pays without end.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.process.graph import Graph, OutOfTime
from solvedgym.planners.process.equations import TOLERANCE, Solver, levels_of, one_level, sizes, steps_to_end

_EVALUATION_STEPS = 16
_MARGIN = 8 * TOLERANCE
#: Values that differ by less than this share are equal up to rounding.
ROUNDING = 1e-11


class Optimum(NamedTuple):
    values: Floats  # those of `actions`, for each state
    actions: Ints
    slack: float = 0.0  # no policy earns more than `values` and this; 0 unless time or precision ran out


class NeverEnds(InvalidModel):
    def __init__(self, state: Any) -> None:
        super().__init__(state)
        self.state = state

    def __str__(self) -> str:
        return f"From state {self.state} an episode may never end: no legal play makes advance end it."


def optimum(graph: Graph, clock: Clock, allowed: Array | None = None) -> Optimum:
    """Over the `allowed` actions; by default all. Raises OutOfTime if no policy was evaluated."""
    allowed = np.ones_like(graph.legal) if allowed is None else allowed
    rewards, count = np.where(allowed, graph.rewards, -np.inf), len(graph.states)
    if graph.backwards is None:
        return _policy_iteration(graph, clock, allowed, rewards)
    values, actions = np.zeros(count), np.zeros(count, np.int64)
    one_level(graph.backwards).sweep(graph.moves, rewards, np.zeros(count), values, actions)
    return Optimum(values, actions)


def least_reward(graph: Graph) -> float:
    paid = np.abs(graph.rewards[graph.rewards != 0])
    return float(paid.min()) if paid.size else 1.0


def _policy_iteration(graph: Graph, clock: Clock, allowed: Array, rewards: Floats) -> Optimum:
    distances, actions = _shortest_ways(graph, allowed)
    levels, first = levels_of(distances), np.arange(len(actions)) * rewards.shape[1]
    solver, floor = Solver(levels, clock), least_reward(graph)
    guess, best = np.zeros(len(actions)), None
    if 0 < graph.ends.max() <= graph.ends.min() * (1 + 1e-12):
        guess, actions = _relative_iteration(graph, rewards, clock)
    while True:
        moves, paid = graph.moves[first + actions], rewards.ravel()[first + actions]
        try:
            values = solver.solve(moves, paid, guess, floor)
        except OutOfTime:
            if best is None:
                raise
            return best._replace(slack=_slack(graph, rewards, best.values))
        size = sizes(moves, paid, values, max(floor, float(graph.start @ np.abs(values))))
        only_noise = best is not None and bool((values - best.values <= 100 * TOLERANCE * size).all())
        best = Optimum(values, actions)
        gains = _worths(graph, rewards, values).max(axis=1) - values
        if (gains <= _MARGIN * size).all() or (only_noise and (gains <= ROUNDING * size).all()):
            return best
        value, slack = float(graph.start @ values), _slack(graph, rewards, values)
        if allowed.all() and graph.legal.all() and len(graph.observations) == len(values):
            clock.report(value, value + slack)
        if clock.expired:
            return best._replace(slack=slack)
        guess, actions = values.copy(), actions.copy()
        levels.sweep(graph.moves, rewards, _MARGIN * size, guess, actions)
        if (stuck := _endless(graph, first + actions)).any():
            actions = _careful_step(graph, rewards, best, actions, stuck, gains > ROUNDING * size)


def _worths(graph: Graph, rewards: Floats, values: Floats) -> Floats:
    found: Floats = rewards + (graph.moves @ values).reshape(rewards.shape)
    return found


def _relative_iteration(graph: Graph, rewards: Floats, clock: Clock) -> tuple[Floats, Ints]:
    """A start for policy iteration where every step ends with one chance, which is a discount.

    Modified policy iteration settles the differences between states as fast as play forgets its start.
    What all values have in common takes far longer, but follows from the sum of a geometric series.
    """
    values, first = np.zeros(len(rewards)), np.arange(len(rewards)) * rewards.shape[1]
    spans = [math.inf] * 3
    while True:
        worths = _worths(graph, rewards, values)
        actions = worths.argmax(axis=1)
        gains = worths.ravel()[first + actions] - values
        spans.append(float(np.ptp(gains)))
        common = float(gains.mean() / graph.ends.max())
        goal = TOLERANCE / 4 * float(np.abs(values + common).mean())
        if spans[-1] <= goal or spans[-1] > spans[-4] / 2 or clock.expired:
            return values + common, actions
        moves, paid = graph.moves[first + actions], rewards.ravel()[first + actions]
        values += gains
        for _ in range(_EVALUATION_STEPS):
            values = moves @ values
            values += paid
        values -= values.mean()


def _shortest_ways(graph: Graph, allowed: Array) -> tuple[Array, Ints]:
    """Each state's distance from an end, and an action that may lessen it and does best on average."""
    moves = graph.moves.copy()
    moves.data *= np.repeat(allowed.ravel(), np.diff(moves.indptr))
    moves.eliminate_zeros()
    ends = (graph.ends > 0) & allowed
    distances = steps_to_end(moves, ends)
    if distances.min() < 0:
        raise NeverEnds(graph.states.rows[distances.argmin()].tolist())
    expected = (moves @ (distances + 1.0)).reshape(ends.shape)
    moves.data = (
        distances[moves.indices] < np.repeat(distances, np.diff(moves.indptr[:: ends.shape[1]]))
    ) * 1.0
    nearer = ends | (moves @ np.ones(len(distances)) > 0).reshape(ends.shape)
    return distances, np.where(nearer, expected, np.inf).argmin(axis=1)


def _endless(graph: Graph, pairs: Ints) -> Array:
    """The states from which a policy never ends the episode."""
    ends = graph.ends.ravel()[pairs, None] > 0
    stuck: Array = ~ends[:, 0] if ends.all() else steps_to_end(graph.moves[pairs], ends) < 0
    return stuck


def _careful_step(graph: Graph, rewards: Floats, old: Optimum, new: Ints, stuck: Array, gains: Array) -> Ints:
    """Rounding alone may close a cycle that pays nothing, so `stuck` states take only clear `gains`."""
    greedy = _worths(graph, rewards, old.values).argmax(axis=1)
    actions = np.where(stuck, np.where(gains, greedy, old.actions), new)
    if (still := _endless(graph, np.arange(len(new)) * rewards.shape[1] + actions)).any():
        state = graph.states.rows[(still & gains).argmax()].tolist()
        raise InvalidModel(
            f"There is no best return: from state {state}, advance pays without limit in an episode that "
            "may never end. Give the problem a horizon, or a chance of ending in each step."
        )
    return actions


def _slack(graph: Graph, rewards: Floats, values: Floats) -> float:
    """No step gains more over `values` than the Bellman residual, and few steps are left on average."""
    gain = float((_worths(graph, rewards, values).max(axis=1) - values).max())
    if (ending := float(graph.ends.min())) > 0:
        return max(gain, 0.0) / ending
    # Failing that: a constant c bounds every value if reward <= c * (chance of ending) for every action.
    if (rewards[graph.ends == 0] > 0).any():
        return math.inf
    return max(float((rewards[graph.ends > 0] / graph.ends[graph.ends > 0]).max() - values.min()), 0.0)
