"""`dp` where the states can be listed, and `policy-search` elsewhere."""

import dataclasses
import math

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution
from solvedgym.planners.process import dp, policy_search


def solve(model: Model, clock: Clock, *, seed: int = 0) -> Solution:
    try:
        solution = dp.solve(model, clock, seed=seed)
        return dataclasses.replace(solution, planner=solution.planner or "dp")
    except TooLarge as error:
        reason = str(error)
    process = model.process()
    vars(process).setdefault("cyclic", process.most_steps == math.inf)  # so that scoring does not list again
    return dataclasses.replace(policy_search.solve(model, clock, seed=seed), details={"reason": reason})
