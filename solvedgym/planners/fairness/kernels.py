"""The inner loops of a sweep. They run as they stand for a small search, and compiled for a large one."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.types import Array, Floats, Ints

LEVELS = 64  # of a beneficiary's losses, in `Moves.masks`
#: Places in a sweep's counters: the steps done, the states that they lead to, how many of those have been
#: expanded, their children so far, the nodes of the tree in use, and the most states at any step.
STEP, STATES, EXPANDED, CHILDREN, NODES, WIDEST = range(6)
#: Places in a sweep's marks: risks must stay above the floor, and scores below the cut. No state that was
#: dropped for its score had a worst risk above the last.
FLOOR, CUT, DROPPED = range(3)
PAUSED, ENDED, NEEDS_STATES, NEEDS_NODES = range(4)

_BIT_AT = np.zeros(37, dtype=np.int64)  # powers of two differ modulo 37
_BIT_AT[2 ** np.arange(32) % 37] = np.arange(32)


class Moves(NamedTuple):
    """A ledger, indexed so that the actions which keep everyone above a floor are found 32 at a time."""

    entries: Floats
    denominators: Floats
    masks: Array  # [beneficiary][level][word]: a bit for each action whose change is of that level or more
    scales: Floats  # a change of x is of level LEVELS + x * scale
    mixer: Array  # 32-bit weights that hash the halves of a state's numbers


class Ranking(NamedTuple):
    """A state's score is the sum of exp(-sharpness * risk), times exp(weight * waste + penalties · leads²).

    Its waste is -prices · risks, and a rare action's lead is how far its count is ahead of the mix.
    """

    sharpness: float
    factors: Array  # [action][beneficiary]: exp(-sharpness * change)
    prices: Floats
    costs: Floats  # of each action: -prices · changes
    weights: Floats  # by step
    allowances: Floats  # by step: the most waste
    rare: Ints
    leads: Floats  # [rare action][beneficiary]: from risks to leads
    penalties: Floats


class Workspace(NamedTuple):
    """A sweep's arrays. The states of a step are the last nodes of a tree of all moves."""

    sums: Floats  # [parity of the step][state][entry]
    worsts: Floats  # [parity of the step][state]
    children: Ints  # [child]: parent, action, slot in `table`
    values: Floats  # [child]: worst risk, score, hash
    table: Array  # open addressing: 1 + the child in each slot
    tree: Array  # [node]: parent, action
    counters: Ints
    marks: Floats


def advance(
    moves: Moves, ranking: Ranking, room: Workspace, width: int, steps: int, work: float
) -> tuple[int, float]:
    """Go on until `steps` are done, or `work` is. Returns why it stopped, and the work done.

    Only the `width` states of least score are kept at a step, or all of them if that is 0.
    """
    entries, denominators, masks, scales, mixer = moves
    sharpness, factors, prices, costs, weights, allowances, rare, leads, penalties = ranking
    sums, worsts, children, values, table, tree, counters, marks = room
    actions, numbers, count, words = len(entries), entries.shape[1], len(denominators), masks.shape[2]
    risks, after, terms = np.empty(count), np.empty(numbers), np.empty(count, dtype=np.float32)
    allowed, scores = np.empty(words, dtype=np.int32), np.empty(2 * width)
    boosts, weight = np.ones(actions if width else 0), 0.0
    floor, done, halves = marks[FLOOR], 0.0, after.view(np.uint32)
    while counters[STEP] < steps:
        side, states, size = counters[STEP] % 2, counters[STATES], counters[CHILDREN]
        if width and weights[counters[STEP]] != weight:
            weight = weights[counters[STEP]]
            for action in range(actions):
                boosts[action] = np.exp(min(300.0, weight * costs[action]))
            done += 8 * actions
        for parent in range(counters[EXPANDED], states):
            if done >= work or (not width and size + actions > len(children)):
                counters[EXPANDED], counters[CHILDREN] = parent, size
                return (PAUSED if done >= work else NEEDS_STATES), done
            for at in range(numbers):
                after[at] = sums[side, parent, at]
            _risks(after, denominators, risks)
            for word in range(words):
                allowed[word] = masks[0, 0, word]
            for each in range(count):
                # The margin covers the rounding of risks; every move that passes is checked in full.
                need = floor - risks[each] - 1e-12 * (abs(risks[each]) - floor)
                level = int(min(max(0.0, LEVELS + need * scales[each]), LEVELS - 1.0))
                if level:
                    for word in range(words):
                        allowed[word] &= masks[each, level, word]
            boost, affordable = 1.0, 0.0
            if width:
                _exponentials(risks, sharpness, terms)
                waste = -_dot(prices, risks)
                exponent = weight * waste
                for at in range(len(rare)):
                    lead = _row_dot(leads, at, risks)
                    exponent += penalties[at] * lead * lead
                    boosts[rare[at]] = np.exp(max(-50.0, min(50.0, penalties[at] * (2 * lead + 1))))
                boost = np.exp(max(-300.0, min(300.0, exponent)))
                done += len(rare) * (10 + count / 4)
                affordable = max(allowances[counters[STEP]] - waste, 1e-9 * -floor)
            done += 30 + count * (5 + words / 6)
            for word in range(words):
                bits = int(allowed[word]) & 0xFFFFFFFF
                while bits:
                    action = 32 * word + _BIT_AT[(bits & -bits) % 37]
                    bits &= bits - 1
                    score = 0.0
                    if width:
                        done, score = done + 4, np.inf
                        if costs[action] <= affordable:
                            done += 4 + count / 8
                            score = boost * boosts[action] * _row_dot(factors, action, terms)
                        if not score < marks[CUT]:
                            marks[DROPPED] = max(marks[DROPPED], worsts[side, parent])
                            continue
                    done += 30 + numbers + 2 * count
                    for at in range(numbers):
                        after[at] = sums[side, parent, at] + entries[action, at]
                    _risks(after, denominators, risks)
                    worst = min(worsts[side, parent], _least(risks))
                    if worst <= floor:
                        continue
                    key = _hash(halves, mixer)
                    slot = int(key) & (len(table) - 1)
                    twin = table[slot] - 1
                    while twin >= 0:
                        if values[twin, 2] == key:
                            same, other, move = True, children[twin, 0], children[twin, 1]
                            for at in range(numbers):
                                same &= after[at] == sums[side, other, at] + entries[move, at]
                            if same:
                                break
                        slot = (slot + 1) & (len(table) - 1)
                        twin = table[slot] - 1
                    if twin < 0:
                        twin, size = size, size + 1
                        table[slot], children[twin, 2] = size, slot
                        values[twin, 1], values[twin, 2] = score, key
                    elif values[twin, 0] >= worst:
                        continue
                    children[twin, 0], children[twin, 1], values[twin, 0] = parent, action, worst
                    if size == 2 * width:
                        size = _keep_best(children, values, table, marks, scores, size, width)
        if 0 < width < size:
            size = _keep_best(children, values, table, marks, scores, size, width)
        counters[EXPANDED], counters[CHILDREN], nodes = states, size, counters[NODES]
        if size == 0:
            return ENDED, done
        if size > sums.shape[1] or nodes + size > len(tree):
            return (NEEDS_STATES if size > sums.shape[1] else NEEDS_NODES), done
        for child in range(size):
            parent, action = children[child, 0], children[child, 1]
            for at in range(numbers):
                sums[1 - side, child, at] = sums[side, parent, at] + entries[action, at]
            worsts[1 - side, child], table[children[child, 2]] = values[child, 0], 0
            tree[nodes + child, 0], tree[nodes + child, 1] = nodes - states + parent, action
        done += 20 + size * (20 + numbers)
        counters[STEP] += 1
        counters[STATES], counters[EXPANDED], counters[CHILDREN] = size, 0, 0
        counters[NODES], counters[WIDEST], marks[CUT] = nodes + size, max(counters[WIDEST], size), np.inf
    return ENDED, done


def rehash(children: Ints, values: Floats, table: Array, size: int) -> None:
    """Enter the children into an empty table."""
    for child in range(size):
        slot = int(values[child, 2]) & (len(table) - 1)
        while table[slot]:
            slot = (slot + 1) & (len(table) - 1)
        table[slot], children[child, 2] = child + 1, slot


def prune(tree: Array, nodes: int, states: int) -> int:
    """Keep the nodes that lead to the last `states`, and return their number."""
    places = np.zeros(nodes, dtype=np.int32)
    for node in range(nodes - 1, 0, -1):
        if places[node] or node >= nodes - states:
            places[node] = places[tree[node, 0]] = 1
    places[0], kept = 0, 1
    for node in range(1, nodes):
        if places[node]:
            tree[kept, 0], tree[kept, 1] = places[tree[node, 0]], tree[node, 1]
            places[node], kept = kept, kept + 1
    return kept


def trace(tree: Array, node: int, path: Array) -> None:
    for step in range(len(path) - 1, -1, -1):
        node, path[step] = tree[node, 0], tree[node, 1]


def _keep_best(
    children: Ints, values: Floats, table: Array, marks: Floats, scores: Floats, size: int, width: int
) -> int:
    for child in range(size):
        scores[child], table[children[child, 2]] = values[child, 1], 0
    marks[CUT] = cut = _select(scores, size, width - 1)
    ties, kept = width, 0
    for child in range(size):
        ties -= values[child, 1] < cut
    for child in range(size):
        ties -= values[child, 1] == cut
        if values[child, 1] < cut or (values[child, 1] == cut and ties >= 0):
            for at in range(3):
                children[kept, at], values[kept, at] = children[child, at], values[child, at]
            kept += 1
        else:
            marks[DROPPED] = max(marks[DROPPED], values[child, 0])
    rehash(children, values, table, kept)
    return kept


def _select(scores: Floats, size: int, rank: int) -> Any:
    """Hoare's selection. Numba takes seconds to compile `np.partition`."""
    low, high = 0, size - 1
    while low < high:
        pivot, left, right = scores[rank], low, high
        while left <= right:
            while scores[left] < pivot:
                left += 1
            while scores[right] > pivot:
                right -= 1
            if left <= right:
                scores[left], scores[right] = scores[right], scores[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return scores[rank]


def _risks(sums: Floats, denominators: Floats, risks: Floats) -> None:
    """`Ledger.risks`, to the bit."""
    count = len(risks)
    for each in range(count):
        risks[each] = sums[each]
    for begin in range(count, len(sums), count):
        for each in range(count):
            risks[each] += sums[np.uint64(begin + each)]  # unsigned, or Numba checks for a negative index
    for each in range(count):
        risks[each] /= denominators[each]


def _hash(halves: Array, mixer: Array) -> float:
    total = np.uint64(0)
    for at in range(len(mixer)):
        total += np.uint64(halves[at]) * np.uint64(mixer[at])
    return float(total >> np.uint64(32))


def _least(risks: Floats) -> Any:
    least = risks[0]
    for each in range(len(risks)):
        least = min(least, risks[each])
    return least


def _exponentials(risks: Floats, sharpness: float, terms: Array) -> None:
    """(1 + x / 256) ** 256, which is near enough and, unlike exp, is worked out several at a time."""
    for each in range(len(risks)):
        term = 1 - min(30.0, sharpness * risks[each]) / 256
        for _ in range(8):
            term *= term
        terms[each] = term


def _dot(one: Floats, other: Floats) -> Any:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


def _row_dot(matrix: Array, row: int, other: Array) -> Any:
    total = np.float32(0)
    for at in range(len(other)):
        total += matrix[row, at] * other[at]
    return total


@functools.cache
def compiler() -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    from solvedgym.solvers.jit import njit, register_jitable

    for helper in rehash, _keep_best, _select:
        register_jitable(helper)
    for exact in _risks, _hash:
        register_jitable(forceinline=True, error_model="numpy")(exact)
    for reordered in _least, _exponentials, _dot, _row_dot:  # the order of a sum touches no risk
        register_jitable(forceinline=True, fastmath={"reassoc", "nsz", "nnan", "contract"})(reordered)
    return functools.cache(njit(nogil=True, error_model="numpy"))
