"""The loops of dynamic programming. `rows`, `targets` and `chances` are the parts of a sparse matrix."""

import numpy as np

from solvedgym.core.types import Array, Floats
from solvedgym.solvers.jit import njit


@njit()
def sweep(
    rows: Array,
    targets: Array,
    chances: Floats,
    rewards: Floats,
    order: Array,
    cuts: Array,
    window: int,
    margins: Floats,
    values: Floats,
    actions: Array,
) -> None:
    """Gauss-Seidel value iteration in place. An action gives way to one that is better by the state's margin.

    `cuts` divides `order` into levels. A window of levels slides along them, so each state is updated
    `window` times, and the levels behind have settled by then. A reward of -inf rules an action out.
    """
    levels, count = len(cuts) - 1, rewards.shape[1]
    for front in range(1, levels + window):
        for at in range(cuts[max(front - window, 0)], cuts[min(front, levels)]):
            state = order[at]
            best, chosen, kept = -np.inf, 0, -np.inf
            for action in range(count):
                value, pair = rewards[state, action], np.int64(state) * count + action
                # Unsigned indices spare the test for negative ones.
                for move in range(np.uint64(rows[pair]), np.uint64(rows[pair + 1])):
                    value += chances[move] * values[np.uint32(targets[move])]
                if value > best:
                    best, chosen = value, action
                if action == actions[state]:
                    kept = value
            if best > kept + margins[state]:
                kept, actions[state] = best, chosen
            values[state] = kept


@njit()
def distances(rows: Array, sources: Array, ends: Array, count: int) -> Array:
    """The fewest steps to an end, or -1. The matrix lists the pairs that lead to each state."""
    found, queue, last = np.full(len(ends), -1, np.int32), np.empty(len(ends), np.int32), 0
    for state in range(len(ends)):
        if ends[state]:
            found[state], queue[last] = 0, state
            last += 1
    done = 0
    while done < last:
        for move in range(rows[queue[done]], rows[queue[done] + 1]):
            source = sources[move] // count
            if found[source] < 0:
                found[source], queue[last] = found[queue[done]] + 1, source
                last += 1
        done += 1
    return found
