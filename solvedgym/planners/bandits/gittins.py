"""Play the arm with the highest discounted Gittins index. A baseline, with no guarantee under a budget.

An index is the best ratio of discounted reward to discounted time that the arm alone can reach, by any
choice of actions and of when to stop. Gittins, "Bandit Processes and Dynamic Allocation Indices". Acyclic
arms are calibrated by Dinkelbach's iteration; others go to `pivoting`.
"""

import dataclasses
import functools

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, Graph
from solvedgym.models.bandits.model import Bandit, BernoulliBandit, FuturisticBandit
from solvedgym.planners.bandits import kernels, pivoting
from solvedgym.planners.bandits.approximate import solve_baseline
from solvedgym.planners.bandits.many_pulls.planner import solve_untuned
from solvedgym.planners.bandits.many_pulls.policy import TunedGittinsPolicy
from solvedgym.planners.bandits.policies import RankingPolicy, explore_then_choose, posterior_means
from solvedgym.planners.bandits.timing import Deadline
from solvedgym.solvers.jit import njit

_BETWEEN_POLLS = 2**21  # nodes visited


def solve(
    model: Bandit,
    clock: Clock,
    *,
    discount: float | None = None,
    gap: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Solution:
    steps = model.budget if isinstance(model, BernoulliBandit) else model.graph.steps
    factor = 1 - 1 / (steps + 1) if discount is None else pivoting.checked_discount(discount)
    if isinstance(model, BernoulliBandit) and model.is_huge:
        found = solve_untuned(TunedGittinsPolicy(model, 0.0, factor), clock, episodes, seed)
        return dataclasses.replace(found, details={**found.details, "discount": factor})
    graph = model.graph
    with clock.excusing():
        _compile()

    def build(deadline: Deadline) -> tuple[RankingPolicy, dict[str, float]]:
        if isinstance(model, FuturisticBandit):  # as if every pull paid its chance of success
            rewards = posterior_means(model)[graph.play_node] * (graph.play_action == 0)
            policy = explore_then_choose(model, node_indices(graph, rewards, factor, deadline)[0])
        else:
            indices, best = node_indices(graph, discounted_rewards(graph, factor), factor, deadline)
            scores = np.full(len(graph.play_node), -1.0)
            scores[best] = indices
            policy = RankingPolicy(model, scores[:, None])
        return policy, {"discount": factor}

    return solve_baseline(model, clock, build, gap, episodes, seed)


@functools.cache
def _compile() -> None:
    """Before the deadline is set, so that it does not use up the grace."""
    node_indices(BernoulliBandit(((1, 1),), 1, True).graph, np.zeros(2), 0.5)


def discounted_rewards(graph: Graph, discount: float) -> Floats:
    """What each play earns, as seen from its first step."""
    plays, steps, amounts = graph.payments()
    return np.bincount(plays, amounts * discount**steps).astype(np.float64)


def node_indices(
    graph: Graph, rewards: Floats, discount: float, deadline: Deadline | None = None
) -> tuple[Floats, Ints]:
    """Each node's index, and the play that attains it."""
    tables, onward = kernels.Tables.of(graph), graph.chance * discount**graph.duration
    times = graph.expected(-np.expm1(graph.duration * np.log(discount))) / (1 - discount)
    sources = graph.outcome_play
    backward = (graph.target != FINISHED) & (graph.target <= graph.play_node[sources])
    indices, best = np.zeros(len(graph.depth)), np.zeros(len(graph.depth), dtype=np.int64)
    for root, end in zip(graph.first_node[:-1].tolist(), graph.first_node[1:].tolist(), strict=True):
        first, last = tables.first_play[[root, end]]
        own = np.arange(graph.first_outcome[first], graph.first_outcome[last])
        if not backward[own].any():
            start = end
            while start > root:
                if deadline:
                    deadline.require()
                start = _calibrate(tables, root, start, end, onward, rewards, times, indices, best)
            continue
        pivoting.require_room(last - first, end - root)
        if deadline:
            deadline.require((last - first) * (end - root) * (2e-8 + 2e-11 * (end - root)))
        own, matrix = own[graph.target[own] != FINISHED], np.zeros((last - first, end - root))
        np.add.at(matrix, (sources[own] - first, graph.target[own] - root), onward[own])
        plays = slice(first, last)
        indices[root:end], chosen = pivoting.pivot(
            graph.play_node[plays] - root, matrix, rewards[plays], times[plays], deadline
        )
        best[root:end] = chosen + first
    return indices, best


@njit()
def _calibrate(
    arms: kernels.Tables,
    root: int,
    known: int,
    end: int,
    onward: Floats,
    rewards: Floats,
    times: Floats,
    indices: Floats,
    best: Ints,
) -> int:
    """Indices where every play leads to a later node, by Dinkelbach's iteration from the last node back.

    A node is worth playing at a charge for time only if its index is higher, which keeps each pass short.
    Nodes from `known` on are done. Returns the first that is done after a spell of work.
    """
    _, _, _, _, first_play, first_outcome, outcomes, _ = arms
    earned, spent, visit = np.zeros(end - root), np.zeros(end - root), np.zeros(end - root, np.int64)
    stack, visits = (
        np.zeros(first_outcome[first_play[end]] - first_outcome[first_play[root]] + 1, np.int64),
        0,
    )
    start, work = known, 0
    while start > root and work < _BETWEEN_POLLS:
        start -= 1
        charge = -1.0
        for play in range(first_play[start], first_play[start + 1]):
            if rewards[play] / times[play] > charge:
                charge, best[start] = rewards[play] / times[play], play
        while charge >= 0:
            indices[start], visits = charge, visits + 2
            stack[0], height, chosen = start, 1, 0
            while height:  # depth first: a node's visit is `visits` once opened, and one more once valued
                node, work = stack[height - 1], work + 1
                if visit[node - root] < visits:
                    visit[node - root] = visits
                    for at in range(first_outcome[first_play[node]], first_outcome[first_play[node + 1]]):
                        target = outcomes[at].target
                        if indices[target] > charge and visit[target - root] < visits:
                            stack[height] = target
                            height += 1
                    continue
                height -= 1
                if visit[node - root] > visits:
                    continue
                visit[node - root], most = visits + 1, -np.inf
                for play in range(first_play[node], first_play[node + 1]):
                    reward, time = rewards[play], times[play]
                    for at in range(first_outcome[play], first_outcome[play + 1]):
                        target = outcomes[at].target
                        if indices[target] > charge:
                            reward += onward[at] * earned[target - root]
                            time += onward[at] * spent[target - root]
                    if reward - charge * time > most:
                        most, chosen = reward - charge * time, play
                        earned[node - root], spent[node - root] = reward, time
            rate = earned[start - root] / spent[start - root]
            if rate <= charge * (1 + 1e-14):
                break
            charge, best[start] = rate, chosen
    return start
