"""The expected reward of each state and joint action, where a file's may depend on what follows."""

from collections import defaultdict

import numpy as np

from solvedgym.core.types import Floats
from solvedgym.models.posg.dpomdp.entries import Cells, Entries, as_slices


def expected_rewards(entries: Entries, transitions: Floats, observations: Floats) -> Floats:
    """Rewards as [state][action 0][action 1].

    The full table is never built: only one state's block, [action 0][action 1][next state]
    [observation 0][observation 1], and in that only the axes on which some reward depends.
    """
    own = defaultdict(list)
    varies = [True, True, False, False, False]
    for turn, (cells, (_, values)) in enumerate(entries.by_cells.items(), 1):
        in_block: Cells = cells[:2] + cells[3:]
        own[cells[2]].append((as_slices(in_block), turn, values))
        for axis in (2, 3, 4):
            in_values = isinstance(values, np.ndarray) and axis >= 5 - values.ndim
            varies[axis] |= in_values or in_block[axis] is not None
    shape = np.where(varies, observations.shape, 1)

    shared, set_at = np.zeros(shape), np.zeros(shape, dtype=np.int32)
    for where, turn, values in own.pop(None, []):
        shared[where], set_at[where] = values, turn
    by_next_state = _mean(shared, observations, (-2, -1))
    rewards = np.array([_mean(by_next_state, each, (-1,)) for each in transitions])
    for state, listed in own.items():
        block = shared.copy()
        for where, turn, values in listed:
            block[where] = np.where(set_at[where] < turn, values, block[where])
        rewards[state] = _mean(_mean(block, observations, (-2, -1)), transitions[state], (-1,))
    return rewards


def _mean(values: Floats, weights: Floats, axes: tuple[int, ...]) -> Floats:
    """A weighted mean, without rounding where all the values are the same."""
    least = values.min(axes)
    if least.size == values.size:
        return np.asarray(least)
    return np.asarray(np.where(least == values.max(axes), least, (values * weights).sum(axes)))
