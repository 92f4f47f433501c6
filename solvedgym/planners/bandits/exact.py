"""The optimum, by dynamic programming over joint nodes.

Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms", the programs ExpLP and ExpLP' of sections 2.2 and 2.3.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import Graph
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.models.bandits.rules import Rules
from solvedgym.planners.bandits import joint_states, timing
from solvedgym.planners.bandits.exact_beta import planner as exact_beta
from solvedgym.planners.bandits.policies import TablePolicy
from solvedgym.planners.bandits.timing import Deadline, OutOfTime
from solvedgym.planners.dispatch import run

_BATCH_CELLS = 2**20
GRACE = 0.25  # seconds past a time limit: handing over would take as long


class _Moves(NamedTuple):
    """The moves at some joint nodes, and those of their outcomes that the episode can outlast."""

    number: Array  # at each joint node
    play: Array  # for each move
    choice: Array  # its action, with the arms in the order of `Keys.order`
    onward: Array  # how many of the outcomes below are its own
    chance: Floats
    duration: Array
    key: Ints


def memory(graph: Graph, size: joint_states.Size) -> float:
    """The most bytes that solving takes."""
    key, arms = joint_states.Keys(graph).size, len(graph.kinds)
    return (
        size.joint_states * (size.outcomes * (60 + 2 * key + 4 * arms) + 8 * _ring_length(graph))
        + 4 * size.states
        + 200 * graph.steps
    )


def solve(model: Bandit, clock: Clock) -> Solution:
    if isinstance(model, BernoulliBandit) and exact_beta.is_preferred(model):
        try:
            return exact_beta.solve(model, clock, GRACE)
        except OutOfTime:
            return run(model, "tuned-gittins", clock)
    try:
        return solve_joint_nodes(model, clock)
    except OutOfTime:
        return run(model, timing.approximation(model.graph), clock)


def solve_joint_nodes(model: Bandit, clock: Clock, kept: list[Floats] | None = None) -> Solution:
    """For any bandit. Raises OutOfTime. `kept` gets the values of each time, from the last."""
    graph, rules, deadline = model.graph, model.process(), Deadline(clock, GRACE)
    size = joint_states.size(graph, deadline)
    limits.require("memory", memory(graph, size), "Planner 'exact'", "Use the planner 'index'.")
    listed, reached, moves = _list_joint_states(rules, joint_states.Keys(graph), clock)
    deadline.require(_sorting_seconds(listed))
    order = np.argsort(joint_states.comparable(listed))
    targets = order[
        _places(joint_states.comparable(listed[order]), joint_states.comparable(moves.key), deadline)
    ]
    value, choices = _backward_induction(graph, reached, moves, targets, deadline, kept)
    policy = TablePolicy(model, listed[order], order, np.append(0, np.cumsum(reached)), choices)
    clock.report(value, value)
    return Solution(policy, value, value, value, details={"joint_nodes": len(listed), "states": len(choices)})


def _sorting_seconds(keys: Ints) -> float:
    return len(keys) * (1.5e-7 if keys.shape[1] == 1 else 1e-6)


def _places(known: Array, keys: Array, deadline: Deadline) -> Ints:
    places = np.empty(len(keys), dtype=np.int64)
    for begin in range(0, len(keys), 2**17):
        deadline.require()
        places[begin : begin + 2**17] = np.searchsorted(known, keys[begin : begin + 2**17])
    return places


def _list_joint_states(rules: Rules, keys: joint_states.Keys, clock: Clock) -> tuple[Ints, Ints, _Moves]:
    """Keys in the order of their soonest time, how many can be reached by each time, and all moves."""
    start = rules.starts()[0]
    arriving: defaultdict[int, list[tuple[Array, Ints]]] = defaultdict(list)
    arriving[0].append((start, keys.of(start[:, 1:])))
    known = joint_states.comparable(arriving[0][0][1])[:0]
    listed, parts, counts = [], [], np.zeros(rules.graph.steps, dtype=np.int64)
    while arriving:
        time = min(arriving)
        states, found = map(np.concatenate, zip(*arriving.pop(time), strict=True))
        if clock.remaining <= _sorting_seconds(found):
            raise OutOfTime
        distinct, first = np.unique(joint_states.comparable(found), return_index=True)
        places = np.searchsorted(known, distinct)
        new = places == np.searchsorted(known, distinct, side="right")
        known = np.insert(known, places[new], distinct[new])
        listed.append(found[first[new]])
        counts[time] = new.sum()
        for batch in _batches(rules, states[first[new]]):
            if clock.expired:
                raise OutOfTime
            moves, after = _moves(rules, keys, batch)
            parts.append(moves)
            by_time = np.argsort(after[:, 0], kind="stable")
            times, firsts = np.unique(after[by_time, 0], return_index=True)
            for later, which in zip(times.tolist(), np.split(by_time, firsts)[1:], strict=True):
                arriving[later].append((after[which], moves.key[which]))
    return np.concatenate(listed), np.cumsum(counts), _Moves(*map(np.concatenate, zip(*parts, strict=True)))


def _batches(rules: Rules, states: Array) -> Iterator[Array]:
    count = max(1, _BATCH_CELLS // (rules.actions * (rules.arms + int(rules.graph.outcome_count.max()))))
    return (states[begin : begin + count] for begin in range(0, len(states), count))


def _moves(rules: Rules, keys: joint_states.Keys, states: Array) -> tuple[_Moves, Array]:
    """The moves at these states, each at its soonest time, and the states that they lead to."""
    graph, arms = rules.graph, rules.arms
    order = keys.order(states[:, 1:])
    actions = (order[:, None, :] + np.arange(0, rules.idle, arms)[:, None]).reshape(len(states), -1)
    actions = np.column_stack([actions, np.full(len(states), rules.idle)])
    useful = np.take_along_axis(rules.legal(states), actions, axis=1)
    repeated = np.diff(np.take_along_axis(states[:, 1:], order, axis=1), prepend=-1) == 0
    useful[:, :-1] &= ~np.tile(repeated, graph.play.shape[1])  # like arms on one node are one move
    source, choice = np.nonzero(useful)
    before, actions = states[source], actions[source, choice]
    chances = rules.chances(before, actions)
    move, outcome = np.nonzero(chances)
    after, _, ended = rules.advance(before[move], actions[move], outcome)
    move, outcome, after = move[~ended], outcome[~ended], after[~ended]
    moves = _Moves(
        number=np.bincount(source),
        play=rules.plays(before, actions).astype(np.int32),
        choice=choice.astype(np.min_scalar_type(rules.actions)),
        onward=np.bincount(move, minlength=len(source)).astype(np.int32),
        chance=chances[move, outcome],
        duration=after[:, 0] - before[move, 0],
        key=keys.of(after[:, 1:]),
    )
    return moves, after


def _backward_induction(
    graph: Graph, reached: Ints, moves: _Moves, targets: Ints, deadline: Deadline, kept: list[Floats] | None
) -> tuple[float, Array]:
    """The optimum, and the best choice at each time for each joint node that can be reached by then."""
    count, rows = int(reached[-1]), _ring_length(graph)
    deadline.require(3e-8 * len(targets))
    values = np.zeros((rows, count))  # a ring: time t is in row t % rows, and zero stands past the end
    first_move, first_outcome = (np.append(0, np.cumsum(each)) for each in (moves.number, moves.onward))
    offsets = moves.duration * np.int64(count) + targets
    owners = np.repeat(np.arange(len(moves.play)), moves.onward)
    choices: list[Array] = []
    longest, unchanged = int(graph.duration.max()), 0
    for time in reversed(range(graph.steps)):
        here = reached[time]
        if unchanged < rows or not time % 1024:
            deadline.require()
        if unchanged >= rows:  # there is time to spare, and more of it changes nothing
            choices.append(choices[-1] if here == len(choices[-1]) else choices[-1][:here])
            if kept is not None:
                kept.append(kept[-1][:here])
            continue
        tried = first_move[here]
        onward = first_outcome[tried]
        later = values.take(offsets[:onward] + time % rows * count, mode="wrap")
        if graph.steps - time <= longest:  # before that, no play is cut off
            rewards = graph.expected_rewards(time)
        worth = rewards.take(moves.play[:tried])
        worth += np.bincount(owners[:onward], later * moves.chance[:onward], tried)
        values[time % rows, :here] = best = np.maximum.reduceat(worth, first_move[:here])
        if kept is not None:
            kept.append(best)
        same = graph.steps - time > longest and np.array_equal(best, values[(time + 1) % rows, :here])
        unchanged = unchanged + 1 if same else 0
        winners = np.flatnonzero(worth == np.repeat(best, moves.number[:here]))
        choices.append(moves.choice[winners[np.searchsorted(winners, first_move[:here])]])
    return float(values[0, 0]), np.concatenate(choices[::-1])


def _ring_length(graph: Graph) -> int:
    """How many times' values are needed at once."""
    return int(graph.duration.max(where=graph.duration < graph.steps, initial=1)) + 1
