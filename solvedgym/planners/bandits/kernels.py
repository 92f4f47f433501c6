"""Compiled dynamic programs over one arm at a time. Importing this module loads Numba.

Each function takes the arrays out of `Tables` before its loops: Numba counts references at every access.
"""

from typing import NamedTuple, Self

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, IDLE, Graph
from solvedgym.solvers.jit import njit


class Tables(NamedTuple):
    """A Graph in the form that compiled code takes."""

    steps: int
    preemption: bool
    first_node: Ints
    depth: Ints
    first_play: Ints  # of each node, and one past the last
    first_outcome: Ints
    outcomes: Array  # records of chance, target and duration
    rewards: Floats  # expected, as [play][time left], the last column holding from there on

    @classmethod
    def of(cls, graph: Graph) -> Self:
        outcomes = np.empty(len(graph.chance), [("chance", "f8"), ("target", "u4"), ("duration", "i4")])
        for name in ("chance", "target", "duration"):
            outcomes[name] = getattr(graph, name)
        rewards = np.zeros((len(graph.play_node), min(int(graph.duration.max()), graph.steps) + 1))
        plays, steps, amounts = graph.payments()
        due = steps < graph.steps
        np.add.at(rewards, (plays[due], steps[due] + 1), amounts[due])
        np.cumsum(rewards, axis=1, out=rewards)
        nodes = graph.first_node, graph.depth, graph.first_play
        return cls(graph.steps, graph.preemption, *nodes, graph.first_outcome, outcomes, rewards)


class ArmValues(NamedTuple):
    """Arms that are alone against some prices, as [node][time]."""

    values: Floats  # the arm's surplus, less the price of all earlier steps
    gains: Floats  # of its best play, over waiting
    best: Array

    @classmethod
    def empty(cls, graph: Graph) -> Self:
        nodes, steps = len(graph.depth), graph.steps
        return cls(
            np.zeros((nodes, steps + 1)), np.full((nodes, steps), -np.inf), np.zeros((nodes, steps), np.int32)
        )


@njit(inline="always")
def _value(
    play: int, time: int, first_outcome: Ints, outcomes: Array, rewards: Floats, values: Floats
) -> float:
    """What a play earns, and then `values[node][time]`."""
    steps = values.shape[1] - 1
    worth: float = rewards[play, min(steps - time, rewards.shape[1] - 1)]
    for at in range(first_outcome[play], first_outcome[play + 1]):
        outcome = outcomes[at]
        worth += outcome.chance * values[outcome.target, min(time + outcome.duration, steps)]
    return worth


@njit()
def price(arms: Tables, kinds: Ints, prices: Floats, patience: float, found: ArmValues) -> None:
    """Solve each of `kinds` alone, where each time step has a price, and fill in `found`.

    A step of waiting keeps the share `patience` of the arm's surplus.
    """
    values, gains, best = found
    steps, preemption, first_node, depth, first_play, first_outcome, outcomes, rewards = arms
    values[FINISHED, 0] = 0.0
    for time in range(steps):
        values[FINISHED, time + 1] = values[FINISHED, time] - prices[time]
    for kind in kinds:
        root, end = first_node[kind], first_node[kind + 1]
        for node in range(root, end):
            values[node, steps] = values[FINISHED, steps]
        for time in range(steps - 1, -1, -1):
            for node in range(root, end):
                if depth[node] > time:
                    break
                waiting, playing, chosen = values[FINISHED, time], -np.inf, IDLE
                if preemption or node == root:
                    waiting += patience * (values[node, time + 1] - values[FINISHED, time + 1])
                for play in range(first_play[node], first_play[node + 1]):
                    worth = _value(play, time, first_outcome, outcomes, rewards, values)
                    if worth > playing:
                        playing, chosen = worth, play
                values[node, time] = max(playing, waiting)
                gains[node, time], best[node, time] = playing - waiting, chosen


@njit()
def follow(
    arms: Tables, kinds: Ints, weights: Floats, found: ArmValues, flows: Floats
) -> tuple[Floats, Floats]:
    """What each of `kinds` earns if it plays whenever that gains, and its chance of using each time step.

    Unless `flows` is empty, the chance of each [play][time] is added to it, times the kind's weight.
    """
    steps, preemption, first_node, depth, _, first_outcome, outcomes, rewards = arms
    _, gains, best = found
    earned, used = np.zeros(len(kinds)), np.zeros((len(kinds), steps))
    for place, kind in enumerate(kinds):
        root, count = first_node[kind], first_node[kind + 1] - first_node[kind]
        mass, ending = np.zeros((steps + 1, count)), np.zeros(steps + 1)
        mass[0, 0], busy = 1.0, 0.0
        for time in range(steps):
            busy -= ending[time]
            for own in range(count):
                if depth[root + own] > time:
                    break
                here = mass[time, own]
                if here == 0.0:
                    continue
                if gains[root + own, time] <= 0.0:
                    if preemption or own == 0:
                        mass[time + 1, own] += here
                    continue
                play = best[root + own, time]
                busy += here
                earned[place] += here * rewards[play, min(steps - time, rewards.shape[1] - 1)]
                if flows.size:
                    flows[play, time] += weights[place] * here
                for at in range(first_outcome[play], first_outcome[play + 1]):
                    outcome = outcomes[at]
                    end = min(time + outcome.duration, steps)
                    ending[end] += here * outcome.chance
                    if outcome.target != FINISHED:
                        mass[end, outcome.target - root] += here * outcome.chance
            used[place, time] = max(busy, 0.0)
    return earned, used


@njit()
def _lead(arms: Tables, start: int, now: int, values: Floats, lefts: Ints, nodes: Ints) -> tuple[float, int]:
    """Put the arm on node `start` at the head of a queue of arms, each run in turn and then left for good.

    `values[FINISHED]` is the best worth of the queue from each time on, and is brought up to date.
    Returns the worth of playing this arm at once, and the play. `lefts` is zero before and after.
    """
    steps, _, _, _, first_play, first_outcome, outcomes, rewards = arms
    # List the nodes within reach, each with the most time that can be left on arrival.
    nodes[0], lefts[start], count, again = start, steps - now, 1, True
    while again:
        again, place = False, 0
        while place < count:
            node, place = nodes[place], place + 1
            for at in range(first_outcome[first_play[node]], first_outcome[first_play[node + 1]]):
                target, left = outcomes[at].target, lefts[node] - outcomes[at].duration
                if target != FINISHED and left > lefts[target]:
                    if lefts[target]:
                        again = True
                    else:
                        nodes[count], count = target, count + 1
                    lefts[target] = left
    for time in range(steps - 1, now, -1):
        while lefts[nodes[count - 1]] < steps - time:
            count -= 1
            lefts[nodes[count]] = 0
        for place in range(count):
            node, most = nodes[place], values[FINISHED, time]
            if lefts[node] >= steps - time:
                for play in range(first_play[node], first_play[node + 1]):
                    most = max(most, _value(play, time, first_outcome, outcomes, rewards, values))
                values[node, time] = most
    most, chosen = -np.inf, IDLE
    for play in range(first_play[start], first_play[start + 1]):
        worth = _value(play, now, first_outcome, outcomes, rewards, values)
        if worth > most:
            most, chosen = worth, play
    values[start, now] = max(values[FINISHED, now], most)
    for time in range(now, steps):
        values[FINISHED, time] = values[start, time]
    for place in range(count):
        lefts[nodes[place]] = 0
    return most, chosen


@njit()
def look_ahead(
    arms: Tables, times: Ints, queues: Ints, tried: int, values: Floats
) -> tuple[Ints, Ints, Floats]:
    """For each queue of nodes, try each of the first `tried` arms at its head.

    Returns the best one's place, its play, and the exact worth of the queue in that order. Without
    preemption, an arm that is under way must stand first. `values` is scratch space, as [node][time],
    whose last column is zero.
    """
    steps, preemption, _, depth = arms[:4]
    count = len(times)
    places, plays, worths = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count)
    lefts, scratch = np.zeros(len(depth), np.int64), np.zeros(len(depth), np.int64)
    behind = np.zeros((tried, steps + 1))
    for row, now in enumerate(times):
        queue, most = queues[row], -1.0
        values[FINISHED, now:] = 0.0
        for place in range(len(queue) - 1, -1, -1):
            if place < tried:
                for time in range(now, steps):
                    behind[place, time] = values[FINISHED, time]
            if place and queue[place] != FINISHED:
                _lead(arms, queue[place], now, values, lefts, scratch)
        lost = not preemption and depth[queue[0]] > 0
        for place in range(min(tried, len(queue))):
            if queue[place] == FINISHED or (place and queue[place] == queue[place - 1]):
                continue
            for time in range(now, steps):
                values[FINISHED, time] = behind[place, time]
            for before in range(place - 1, 0 if lost else -1, -1):
                if queue[before] != FINISHED:
                    _lead(arms, queue[before], now, values, lefts, scratch)
            worth, play = _lead(arms, queue[place], now, values, lefts, scratch)
            if worth > most * (1 + 1e-12):
                most, places[row], plays[row], worths[row] = worth, place, play, worth
    return places, plays, worths
