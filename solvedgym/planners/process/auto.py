"""`dp` where the states can be listed, and `policy-search` elsewhere."""

import dataclasses

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.solution import Solution
from solvedgym.models.process.model import Registered
from solvedgym.planners.process import dp, policy_search


def solve(model: Registered, clock: Clock, *, seed: int = 0) -> Solution:
    try:
        solution = dp.solve(model, clock, seed=seed)
        return dataclasses.replace(solution, planner=solution.planner or "dp")
    except TooLarge as error:
        reason = str(error)
    vars(model.process()).setdefault("recurs", None)
    return dataclasses.replace(policy_search.solve(model, clock, seed=seed), details={"reason": reason})
