"""The quick proof for a table without ties: one exact elimination, where the simplex method takes many."""

from fractions import Fraction

import numpy as np

from solvedgym.core.types import Array, Ints
from solvedgym.solvers.leximin.deadline import NEVER, Deadline
from solvedgym.solvers.leximin.rational import elimination_work


def proved_vertex(
    rewards: Array, used: Ints, poorest: Ints, work: float, deadline: Deadline = NEVER
) -> tuple[dict[int, Fraction], list[int]] | None:
    """As `exact_mix`, if the mix of `used` that puts as many `poorest` on a level is the only fair one.

    It is so if nobody gets less, and positive prices on the poorest rate all other actions lower.
    """
    rewards, size = rewards - (rewards.min() - 1), len(used)  # positive, so that the level is too
    if elimination_work(size**3, size * (int(rewards.max()).bit_length() + 2)) > 8 * work:
        return None
    used, system, previous = used.copy(), np.ones((size + 1, size + 1), dtype=object), 1
    system[:size, :size] = rewards[np.ix_(used, poorest)]
    for at in range(size):  # Bareiss's elimination, which leaves the transposed system's in the columns
        deadline.check()
        if not (pivots := np.flatnonzero(system[at:size, at])).size:
            return None
        if pivots[0]:
            pair = [at, at + pivots[0]]
            system[pair], used[pair] = system[pair[::-1]], used[pair[::-1]]
        rest = slice(at + 1, None)
        crossed = system[rest, at, None] * system[at, rest]
        system[rest, rest] = (system[rest, rest] * system[at, at] - crossed) // previous
        previous = system[at, at]
    level = abs(previous)
    parts, prices = _substituted(system.T, level), _substituted(system, level)
    if min(*parts, *prices) <= 0 or (parts @ rewards[used]).min() < level:
        return None
    if np.count_nonzero(rewards[:, poorest] @ prices >= level) > size:
        return None
    total = sum(parts)
    mix = {action: Fraction(part, total) for action, part in zip(used.tolist(), parts, strict=True)}
    return mix, sorted(mix)


def _substituted(system: Array, level: int) -> Array:
    """The solution of a triangular system, times `level`, which makes it whole."""
    size = len(system) - 1
    found = np.zeros(size, dtype=object)
    for at in reversed(range(size)):
        found[at] = (level * system[at, size] - system[at, at:size] @ found[at:]) // system[at, at]
    return found
