"""Occupancies: distributions over [player 0's history][player 1's history][state]."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvedgym.core.types import Floats, Ints
from solvedgym.planners.posg.pbvi.dynamics import Dynamics
from solvedgym.planners.posg.pbvi.memory import Memory
from solvedgym.planners.posg.pbvi.mixing import mix


class Branches(NamedTuple):
    """Where each pair of actions leads from an occupancy.

    Most symbols of a large game cannot follow a given history. All those share one row or column of zeros.
    """

    chances: Floats  # [row][column][next state]
    rows: Ints  # of each (own history, own symbol)
    columns: Ints  # of each (other's history, other's symbol)


def seen_by(player: int, occupancy: Floats) -> Floats:
    """The occupancy with `player`'s history first."""
    return occupancy.transpose(1, 0, 2) if player else occupancy


def branch(dynamics: Dynamics, occupancy: Floats) -> Branches:
    own, other, states = occupancy.shape
    symbols = dynamics.own_symbols, dynamics.other_symbols
    height, width = own * symbols[0], other * symbols[1]
    if dynamics.dense:
        moved = (occupancy.reshape(-1, states) @ dynamics.branching).reshape(own, other, *symbols, states)
        chances = moved.transpose(0, 2, 1, 3, 4).reshape(height, width, states)
        return Branches(chances, np.arange(height), np.arange(width))
    found = (sparse.csr_array(occupancy.reshape(-1, states)) @ dynamics.branching).tocoo()
    history, other_history = np.divmod(found.row, other)
    symbol, other_symbol, state = np.unravel_index(found.col, (*symbols, states))
    row, column = history * symbols[0] + symbol, other_history * symbols[1] + other_symbol
    rows, columns = _numbered(row, height), _numbered(column, width)
    chances = np.zeros((rows.max() + 1, columns.max() + 1, states))
    chances[rows[row], columns[column], state] = found.data
    return Branches(chances, rows, columns)


def _numbered(used: Ints, count: int) -> Ints:
    """A number for each of the `used`, and one more for all the rest."""
    is_used = np.bincount(used, minlength=count) > 0
    return np.where(is_used, np.cumsum(is_used) - 1, is_used.sum())


def advance(
    dynamics: Dynamics, memories: Sequence[Memory], stage: int, occupancy: Floats, rules: Sequence[Floats]
) -> Floats:
    """The next occupancy, by Bayes' rule. `dynamics` is player 0's, and a rule is [history][action]."""
    later, *places = branch(dynamics, occupancy)
    for memory, rule, action_of, sources in zip(
        memories, rules, (dynamics.own_action, dynamics.other_action), places, strict=True
    ):
        targets, chances = memory.following[stage].ravel(), rule[:, action_of].ravel()
        later = mix(later, sources, targets, chances, memory.size(stage + 1)).transpose(1, 0, 2)
    return np.ascontiguousarray(later)
