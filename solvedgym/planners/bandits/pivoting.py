"""Gittins indices of an arm with any transitions.

Charge for time, and lower the charge from infinity: a node's index is the charge at which playing it
begins to beat retiring. Each change of policy is one simplex pivot. With one action a node this is the
largest-remaining-index algorithm of Varaiya, Walrand and Buyukkoc, "Extensions of the Multiarmed Bandit
Problem: The Discounted Case".
"""

from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats, Ints
from solvedgym.planners.bandits.timing import Deadline

_BLOCK = 48  # pivots that are applied together, as one matrix product


def gittins_indices(transitions: Any, rewards: Any, discount: float) -> Floats:
    """The Gittins index of each node of a Markov chain, as a reward for each step.

    A node's index is the best ratio of expected discounted reward to expected discounted time that can be
    had by playing from there and choosing when to stop.

    Args:
        transitions: Probabilities, as [node][next node]. What a row lacks of 1 is the chance to finish.
        rewards: For a play at each node.
        discount: Above 0 and below 1.
    """
    chances = checks.floats(transitions, "transitions", ("node", "next node"))
    pay = checks.floats(rewards, "rewards", ("node",))
    if chances.shape != (len(pay), len(pay)):
        raise InvalidModel(
            f"transitions must be {len(pay)} by {len(pay)}, as rewards is, not {chances.shape}."
        )
    if (wrong := np.flatnonzero((chances.min(axis=1) < 0) | (chances.sum(axis=1) > 1 + 1e-6))).size:
        raise InvalidModel(f"The transitions of node {wrong[0]} must be at least 0 and sum to at most 1.")
    require_room(len(pay), len(pay))
    onward = chances * (checked_discount(discount) / np.maximum(chances.sum(axis=1, keepdims=True), 1))
    return pivot(np.arange(len(pay)), onward, pay, np.ones(len(pay)))[0]


def checked_discount(value: object) -> float:
    discount = float(checks.rational(value, "discount"))
    if not 0 < discount < 1:
        raise InvalidModel(f"discount must be above 0 and below 1, not {shown(value)}.")
    return discount


def require_room(plays: int, nodes: int) -> None:
    limits.require("memory", 24 * plays * nodes, "Finding Gittins indices", "Use an arm with fewer nodes.")


def pivot(
    nodes: Ints, onward: Floats, rewards: Floats, times: Floats, deadline: Deadline | None = None
) -> tuple[Floats, Ints]:
    """Each node's index, and the play that attains it. Every node has a play.

    For each play: its node, and its discounted chances of each next node, reward and duration.
    """
    plays, count = onward.shape
    tableau = -onward
    tableau[np.arange(plays), nodes] += 1
    rewards, times = rewards.copy(), times.copy()  # what each play adds to the present policy
    columns, rows, held = np.empty((_BLOCK, plays)), np.empty((_BLOCK, count)), 0
    indices, best, missing = np.zeros(count), np.full(count, -1), count
    while missing:
        if deadline:
            deadline.require()
        rates = np.divide(rewards, times, out=np.full(plays, -np.inf), where=times > 1e-9)
        play = int(rates.argmax())
        node = nodes[play]
        if best[node] < 0:
            indices[node], best[node], missing = rates[play], play, missing - 1
        column = tableau[:, node] - rows[:held, node] @ columns[:held]
        rows[held] = tableau[play] - columns[:held, play] @ rows[:held]
        rows[held, node] -= 1
        columns[held] = column / column[play]
        rewards -= columns[held] * rewards[play]
        times -= columns[held] * times[play]
        if (held := held + 1) == _BLOCK:
            tableau -= columns.T @ rows
            held = 0
    return indices, best
