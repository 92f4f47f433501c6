"""The opponent's best replies at given beliefs: the cuts that keep the collections honest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.planners.posg.pbvi.mixing import mix
from solvedgym.planners.posg.pbvi.stages import Stage

_ENTRIES = 2**20  # of all the beliefs that one search lists
_DEPTH = 3


class Replies(NamedTuple):
    values: Floats  # what the player is left with at each belief
    #: Adds the replies at the given beliefs to the stage, and gives their numbers.
    hold: Callable[[Ints], Ints]


def held_replies(stage: Stage, nodes: Array, beliefs: Floats) -> Replies:
    """The best of the known replies. `beliefs` are [belief][one of `nodes`][state]."""
    outcomes = stage.outcomes(nodes, beliefs)
    best = outcomes.argmin(axis=1)
    return Replies(outcomes[np.arange(len(best)), best], best.__getitem__)


def best_replies(
    stage: Stage, nodes: Array, beliefs: Floats, room: int = _ENTRIES, depth: int = 0
) -> Replies:
    """Figure 4, nested for a few stages and then ended with known replies. Near the end it is exact."""
    dynamics, later = stage.dynamics, stage.later
    if later is None or depth == _DEPTH:
        return held_replies(stage, nodes, beliefs)
    own, other, states = dynamics.own_symbols, dynamics.other_symbols, dynamics.states
    sources, symbols, targets, flows = stage.links(nodes)
    targets, target = np.unique(targets, return_inverse=True)
    room -= len(beliefs) * max(len(targets) * max(own, other) * states, other * len(later.replies))
    if room < 0 and depth:
        return held_replies(stage, nodes, beliefs)
    moved = mix(beliefs.transpose(1, 0, 2), sources, target * own + symbols, flows, len(targets) * own)
    moved = moved.reshape(len(targets), own, len(beliefs), states).transpose(2, 0, 1, 3)
    moved = (moved.reshape(-1, own * states) @ dynamics.forward).reshape(len(beliefs), -1, other, states)
    moved = moved.transpose(0, 2, 1, 3).reshape(-1, len(targets), states)
    onward = best_replies(later, targets, moved, room, depth + 1)
    rewards = np.einsum("na,xab->nxb", stage.choices[nodes], dynamics.rewards)
    totals = beliefs.reshape(len(beliefs), -1) @ rewards.reshape(len(nodes) * states, -1)
    totals += dynamics.discount * onward.values.reshape(-1, other) @ dynamics.by_other_action
    actions = totals.argmin(axis=1)

    def hold(chosen: Ints) -> Ints:
        replies = np.full((len(chosen), 1 + other), -1)
        replies[:, 0] = actions[chosen]
        row, symbol = np.nonzero(replies[:, :1] == dynamics.other_action)
        replies[row, 1 + symbol] = onward.hold(chosen[row] * other + symbol)
        return stage.add_replies(replies)

    return Replies(totals[np.arange(len(actions)), actions], hold)
