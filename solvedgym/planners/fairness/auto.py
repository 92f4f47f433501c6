"""The exact search, cut off after a fixed amount of work. It is never worse than `frequency`."""

import dataclasses

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.search import USUAL_WORK, Search

_MEMORY = 2**29


def solve(model: Fairness, clock: Clock, *, gap: float = 0.0) -> Solution:
    search = Search(model, clock, gap)
    search.run(USUAL_WORK, _MEMORY)
    found = search.solution()
    return found if found.gap else dataclasses.replace(found, planner="exact")
