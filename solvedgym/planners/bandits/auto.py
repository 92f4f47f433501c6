"""`exact` where the joint nodes are few, and otherwise `index`."""

from solvedgym.models.bandits.model import Bandit
from solvedgym.models.clock import Clock
from solvedgym.models.solution import Solution
from solvedgym.planners.dispatch import run


def solve(model: Bandit, clock: Clock) -> Solution:
    return run(model, "exact", clock)
