"""The exact search, cut off after a fixed amount of work. It is never worse than `frequency`."""

import contextlib
import dataclasses

from solvedgym.models.clock import Clock
from solvedgym.models.errors import TooLarge
from solvedgym.models.fairness.model import Fairness
from solvedgym.models.solution import Solution
from solvedgym.planners.fairness.search import Search

_WORK = 10**9  # operations, not seconds, so that the result is the same on every machine


def solve(model: Fairness, clock: Clock, *, gap: float = 0.0) -> Solution:
    search = Search(model, clock, gap)
    with contextlib.suppress(TooLarge):
        search.run(_WORK)
    found = search.solution()
    return found if found.gap else dataclasses.replace(found, planner="exact")
