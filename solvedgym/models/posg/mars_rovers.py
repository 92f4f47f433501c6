"""Mars Rovers, from Amato and Zilberstein, "Achieving Goals in Decentralized POMDPs".

Two rovers drive among four sites on a 2 by 2 grid. Drilling or sampling uses a site up, and when work leaves
all four used the game begins again. A rover sees only its own site, and whether that is used.
"""

from itertools import product
from typing import Any

import numpy as np

from solvedgym.models.posg.instances import game_of, names_of

SITES = ("nw", "sw", "ne", "se")  # a site's number is its row + 2 * its column
DRILL_SITES = (0, 3)
ACTIONS = ("up", "down", "left", "right", "drill", "sample")
UP, DOWN, LEFT, RIGHT, DRILL, SAMPLE = range(6)
_SUCCESS, _DRIVING, _USED, _ALL_USED = 0.9, -0.1, -1, 0b1111
_ALONE = {DRILL: -10, SAMPLE: 2}

#: Each rover's site, and a bit for each used site.
STATES = list(product(range(4), range(4), range(16)))
STATE_NAMES = tuple(f"{SITES[first]}-{SITES[second]}-{f'{used:04b}'[::-1]}" for first, second, used in STATES)


def mars_rovers() -> dict[str, Any]:
    count, actions = len(STATES), range(len(ACTIONS))
    drives = np.zeros((4, 6, 4))  # [site][action][next site]
    for site, action in product(range(4), actions):
        aim = {UP: site & 2, DOWN: site | 1, LEFT: site & 1, RIGHT: site | 2}.get(action, site)
        drives[site, action, site] = 1 - _SUCCESS
        drives[site, action, aim] += _SUCCESS
    both_drive = np.einsum("pau,qbv->pqabuv", drives, drives)
    transitions, rewards = np.zeros((count, 6, 6, 4, 4, 16)), np.zeros((count, 6, 6))
    observations = np.zeros((6, 6, count, 8, 8))
    for at, (first, second, used) in enumerate(STATES):
        observations[:, :, at, first + 4 * (used >> first & 1), second + 4 * (used >> second & 1)] = 1
        for own, other in product(actions, repeat=2):
            rewards[at, own, other] = _reward(first, second, used, own, other)
            worked = (own >= DRILL) << first | (other >= DRILL) << second
            if worked and used | worked == _ALL_USED:
                transitions[at, own, other, 0, 0, 0] = 1
            else:
                transitions[at, own, other, :, :, used | worked] = both_drive[first, second, own, other]
    sights = [f"{site}-{condition}" for condition in ("fresh", "used") for site in SITES]
    arrays = game_of(np.arange(count) == 0, transitions.reshape(count, 6, 6, count), observations, rewards)
    return arrays | names_of(STATE_NAMES, ACTIONS, sights)


def _reward(first: int, second: int, used: int, own: int, other: int) -> float:
    spent = used >> first & 1, used >> second & 1
    if min(own, other) < DRILL or all(spent):
        pairs = zip((own, other), spent, strict=True)
        return sum(
            _DRIVING if action < DRILL else _USED if gone else _ALONE[action] for action, gone in pairs
        )
    if first == second:
        paid = {DRILL: 6, SAMPLE: 1} if first in DRILL_SITES else {DRILL: 0, SAMPLE: 2}
        return paid[own] * (own == other)
    # When both work apart, the public file looks at player 0's action alone.
    return _ALONE[own] + _USED if any(spent) else 4 * (own == SAMPLE)
