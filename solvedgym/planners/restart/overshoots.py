"""The dynamic program as printed: backwards, with the least overshoot from every total.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Algorithms 1 and 1*.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.types import Ints
from solvedgym.models.restart.counter import integer_dtype
from solvedgym.models.restart.ladder import Ladder, Rung

_BLOCK_CELLS = 2**14
_REMEDY = "Leave table out, for one that is smaller and quicker."


def full(ladder: Ladder, clock: Clock) -> dict[Rung, int] | None:
    """Algorithm 1: each total's best next action. The counts of a best sequence; None if time ran out."""
    _require(ladder, ladder.target, 1)
    following = np.zeros(ladder.target, dtype=np.int64)
    for totals, chosen, _ in _backwards(ladder, ladder.target):
        if clock.expired:
            return None
        following[totals] = chosen
    counts: Counter[Rung] = Counter()
    total = 0
    while total < ladder.target:  # far quicker than filling the table was
        rung = ladder.rungs[following.item(total)]
        counts[rung] += 1
        total += rung.cost  # line 11, which as printed moves to the action's index
    return counts


def window(ladder: Ladder, clock: Clock) -> dict[Rung, int] | None:
    """Algorithm 1*: only the totals within one cost are kept, each with the counts that end best from it."""
    width = min(ladder.target, max(rung.cost for rung in ladder.rungs))
    _require(ladder, width, len(ladder.rungs))
    counts = np.zeros((width, len(ladder.rungs)), dtype=np.int64)
    for totals, chosen, after in _backwards(ladder, width):
        if clock.expired:
            return None
        rest = counts[after % width] * (after < ladder.target)[:, None]
        rest[np.arange(len(totals)), chosen] += 1
        counts[totals % width] = rest
    return dict(zip(ladder.rungs, counts[0].tolist(), strict=True))


def _backwards(ladder: Ladder, width: int) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Lines 3 to 8, with `width` overshoots: blocks of totals, their best rungs, and where those lead."""
    target, dtype = ladder.target, integer_dtype(ladder.ceiling)
    needs = np.array([rung.need for rung in ladder.rungs])
    costs = np.array([rung.cost for rung in ladder.rungs], dtype=dtype)
    steps = np.minimum(costs, target).astype(np.int64)
    # Totals that are closer than the least cost do not depend on each other.
    block = max(1, min(int(steps.min()), _BLOCK_CELLS // len(steps)))
    least = np.zeros(width, dtype=dtype)
    for end in range(target, 0, -block):
        totals = np.arange(max(0, end - block), end)
        before = totals[:, None]
        after = before + steps
        overshoots = np.where(after < target, least[after % width], before - target + costs)
        overshoots[before < needs] = ladder.ceiling
        chosen = overshoots.argmin(axis=1)
        least[totals % width] = overshoots.min(axis=1)
        yield totals, chosen, totals + steps[chosen]


def _require(ladder: Ladder, entries: int, numbers: int) -> None:
    limits.require("states", ladder.target, "The number of totals to go through", _REMEDY)
    overshoot = 8 if integer_dtype(ladder.ceiling) is np.int64 else 48 + ladder.ceiling.bit_length() // 7
    limits.require("memory", entries * (overshoot + 8 * numbers), "The dynamic program's table", _REMEDY)
