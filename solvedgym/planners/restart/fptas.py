"""A hazing within a factor 1 + epsilon of the least, in time that does not grow with the payoffs.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Algorithm 3.
"""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from solvedgym.core import checks, deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array
from solvedgym.models.restart.counter import integer_dtype
from solvedgym.models.restart.ladder import Ladder, Rung
from solvedgym.models.restart.model import Hazing
from solvedgym.planners.restart.sequences import HazingSequence, solution, stable_sequence

_SLOT_SECONDS = 4e-8


def solve(model: Hazing, clock: Clock, *, epsilon: float = 0.1) -> Solution:
    if epsilon == 0:
        raise InvalidModel('epsilon must be above 0. For the least hazing itself, use the planner "dp".')
    with deadline.enforced(clock):
        return solution(model, clock, *approximate(model.ladder, clock, checks.rational(epsilon, "epsilon")))


def approximate(ladder: Ladder, clock: Clock, epsilon: Fraction) -> tuple[HazingSequence, int]:
    """A sequence, and a total that none is below."""
    plain = stable_sequence(ladder, {})  # line 6: the cheapest opening, again and again
    if not ladder.target or ladder.rungs[0].cost >= ladder.target:
        return plain, plain.total
    epsilon = min(epsilon, Fraction(1))  # the proof needs this
    step = max(plain.total * (epsilon / 3) ** 2, Fraction(1))
    slots, dtype = plain.total // step + 1, integer_dtype(2 * ladder.ceiling)
    limits.require("memory", slots * (200 if dtype is object else 48), "The table", "Raise epsilon.")
    small = math.floor(plain.total * epsilon / 3)
    large = [rung for rung in ladder.rungs if rung.cost > small]
    # Setting up the table and reading it cannot be stopped.
    clock = deadline.reserving(clock, slots * _SLOT_SECONDS * (10 if dtype is object else 1))
    if clock.expired:
        return plain, ladder.target

    # For each sum of rounded costs: the largest true total, and the last of the rungs that make it.
    totals, last = np.full(slots, -1, dtype=dtype), np.zeros(slots, dtype=np.int64)
    totals[0], complete = 0, True
    for number, rung in enumerate(large):
        if clock.expired:
            complete = False
            break
        width = rung.cost // step
        for begin in range(width, slots, width):
            known = totals[begin : begin + width]
            before = totals[begin - width :][: len(known)]
            better = (before >= rung.need) & (before + rung.cost > known)
            known[better] = before[better] + rung.cost
            last[begin : begin + width][better] = number

    filler = next((rung for rung in ladder.rungs if rung.cost <= small), None)
    slot, counts = _best_ending(ladder, totals, filler)
    while slot:
        rung = large[last[slot]]
        counts[rung] += 1
        slot -= rung.cost // step
    found = min(plain, stable_sequence(ladder, counts))
    return found, max(ladder.target, math.ceil(found.total / (1 + epsilon)) if complete else 0)


def _best_ending(ladder: Ladder, totals: Array, filler: Rung | None) -> tuple[int, Counter[Rung]]:
    """Lines 17 and 18: the entry that ends lowest, by itself or with rounds of the first small rung."""
    slots = np.flatnonzero(totals >= (ladder.target if filler is None else filler.need))
    if not len(slots):
        return 0, Counter()
    if filler is None:
        return int(slots[totals[slots].argmin()]), Counter()
    rounds = np.maximum(0, -((totals[slots] - ladder.target) // filler.cost))
    best = (totals[slots] + rounds * filler.cost).argmin()
    return int(slots[best]), Counter({filler: int(rounds[best])})
