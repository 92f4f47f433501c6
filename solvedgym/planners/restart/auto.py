"""The dynamic program where it fits, and otherwise the best of its partial search and the FPTAS.

The integer program is never chosen: where its proof can be trusted, the dynamic program is quicker.
"""

import dataclasses
import math
from fractions import Fraction

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.restart.model import Hazing
from solvedgym.planners.restart.dp import Search, smallest_form
from solvedgym.planners.restart.fptas import approximate
from solvedgym.planners.restart.sequences import solution, stable_sequence

# Budgets are in bytes and in steps, not in seconds, so that the answer is the same on any machine.
_MOST_BYTES = 2**29
_MOST_WORK = 2**35
_FPTAS_WORK = 2 * 10**7


def solve(model: Hazing, clock: Clock, *, gap: float = 0.0) -> Solution:
    with deadline.enforced(clock):
        ladder = model.ladder
        if not ladder.target:
            return solution(model, clock, stable_sequence(ladder, {}), 0, "dp")
        search, form = Search(ladder, clock, gap), smallest_form(ladder)
        fits = form.bytes_for(ladder) <= min(_MOST_BYTES, limits.memory)
        settled = search.try_list() or (fits and search.fill(form, _MOST_WORK))
        found, least, late = search.best, search.least, search.out_of_time
        if not settled:
            slots = max(9, min(_FPTAS_WORK // max(len(ladder.rungs), 100), limits.memory // 256))
            found, least = approximate(ladder, clock, Fraction(3, math.isqrt(slots)))
            late = late or clock.expired
    if found.total < search.best.total:
        best = solution(model, clock, found, least, "fptas")
    else:
        best = solution(model, clock, search.best, least, "dp", search.table)
    return dataclasses.replace(best, details={**best.details, "stopped": "time"}) if late else best
