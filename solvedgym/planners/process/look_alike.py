"""A policy on observations, where different states may look alike.

The best such policy is NP-hard to find (Littman, "Memoryless Policies: Theoretical Limitations and Practical
Results"). Each round weighs the states behind an observation by how often they are visited, takes the
action that is best on average, and evaluates the result exactly.
"""

import contextlib
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock
from solvedgym.core.policy import behaviour
from solvedgym.core.types import Array, Floats
from solvedgym.models.process.graph import Graph, OutOfTime
from solvedgym.planners.process.equations import Solver, levels_of, one_level, steps_to_end
from solvedgym.planners.process.values import ROUNDING, Optimum, least_reward

_ROUNDS = 10
_NOISE = (0.01, 0.1, 0.5, 1.0)  # shares of random play, which gets a policy out of cycles


def on_observations(graph: Graph, best: Optimum, clock: Clock) -> tuple[Array, float]:
    """Weights as [observation][action], and their return. Raises OutOfTime if there are none yet."""
    count, actions = graph.rewards.shape
    target, chosen = float(graph.start @ best.values), np.zeros(len(graph.observations), np.int64)
    chosen[graph.looks] = best.actions
    if (chosen[graph.looks] == best.actions).all():
        return chosen[:, None] == np.arange(actions), target
    members: Any = sparse.csr_array((np.ones(count), (graph.looks, np.arange(count))))
    allowed = members @ ~graph.legal == 0
    allowed[~allowed.any(axis=1)] = True
    informed = best.actions[:, None] == np.arange(actions)
    values, policy = best.values, informed * 1.0
    rounding = ROUNDING * float(graph.start @ np.abs(best.values))
    found: list[tuple[float, Array]] = []
    with contextlib.suppress(OutOfTime):
        for _ in range(_ROUNDS):
            visits = _visits(graph, policy, clock)
            scores = members @ (graph.action_values(values) * (visits + 1e-12)[:, None])
            greedy = np.where(allowed, scores, -np.inf).argmax(axis=1)[:, None] == np.arange(actions)
            candidates = [greedy]
            if graph.backwards is None:
                usual, anything = (
                    behaviour(members @ (policy * visits[:, None])),
                    behaviour(members @ graph.legal),
                )
                candidates += [(1 - noise) * usual + noise * anything for noise in (0.0, *_NOISE)]
            before = len(found)
            for weights in candidates:
                if (earned := _values(graph, weights[graph.looks] * 1.0, clock)) is None:
                    continue
                value = float(graph.start @ earned)
                if value >= target - rounding:  # it is above only by illegal actions
                    return weights, target if value <= target + rounding else value
                if not found or value > found[-1][0]:
                    found.append((value, weights))
                    values, policy = earned, weights[graph.looks] * 1.0
            if len(found) == before or clock.expired:
                break
    if not found:
        raise OutOfTime
    return found[-1][1], found[-1][0]


def _chain(graph: Graph, policy: Floats) -> Any:
    states, actions = np.nonzero(policy)
    pairs = (states.astype(np.int32), (states * policy.shape[1] + actions).astype(np.int32))
    return sparse.csr_array((policy[states, actions], pairs), shape=(len(policy), policy.size)) @ graph.moves


def _values(graph: Graph, policy: Floats, clock: Clock) -> Floats | None:
    """None if an episode may never end from some state."""
    moves, rewards = _chain(graph, policy), (policy * graph.rewards).sum(axis=1)
    if graph.backwards is not None:
        solver = Solver(one_level(graph.backwards), clock, acyclic=True)
    else:
        distances = steps_to_end(moves, (policy * graph.ends).sum(axis=1, keepdims=True) > 0)
        if distances.min() < 0:
            return None
        solver = Solver(levels_of(distances), clock)
    return solver.solve(moves, rewards, np.zeros(len(rewards)), least_reward(graph))


def _visits(graph: Graph, policy: Floats, clock: Clock) -> Floats:
    acyclic, count = graph.backwards is not None, len(policy)
    order = np.arange(count, dtype=np.int32) if graph.backwards is None else graph.backwards[::-1].copy()
    solver = Solver(one_level(order), clock, acyclic)
    return np.maximum(solver.solve(_chain(graph, policy).T.tocsr(), graph.start, np.zeros(count), 1.0), 0)
