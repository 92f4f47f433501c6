"""Occupancies: distributions over [player 0's history][player 1's history][state]."""

from collections.abc import Sequence

import numpy as np

from solvedgym.core.types import Floats
from solvedgym.planners.posg.pbvi.dynamics import Dynamics
from solvedgym.planners.posg.pbvi.memory import Memory
from solvedgym.planners.posg.pbvi.mixing import mix


def seen_by(player: int, occupancy: Floats) -> Floats:
    """The occupancy with `player`'s history first."""
    return occupancy.transpose(1, 0, 2) if player else occupancy


def branch(dynamics: Dynamics, occupancy: Floats) -> Floats:
    """Where each pair of actions leads: [own history, own symbol][other's history, symbol][next state]."""
    own, other, states = occupancy.shape
    moved = occupancy.reshape(-1, states) @ dynamics.branching
    moved = moved.reshape(own, other, dynamics.own_symbols, dynamics.other_symbols, states)
    branches: Floats = moved.transpose(0, 2, 1, 3, 4).reshape(own * dynamics.own_symbols, -1, states)
    return branches


def advance(
    dynamics: Dynamics, memories: Sequence[Memory], stage: int, occupancy: Floats, rules: Sequence[Floats]
) -> Floats:
    """The next occupancy, by Bayes' rule. `dynamics` is player 0's, and a rule is [history][action]."""
    later = branch(dynamics, occupancy)
    for memory, rule, action_of in zip(
        memories, rules, (dynamics.own_action, dynamics.other_action), strict=True
    ):
        targets, chances = memory.following[stage].ravel(), rule[:, action_of].ravel()
        later = mix(later, np.arange(len(later)), targets, chances, memory.size(stage + 1)).transpose(1, 0, 2)
    return np.ascontiguousarray(later)
