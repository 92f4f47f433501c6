"""The baseline that makes the next step's risks leximin-best, and can lose without bound.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 4 (GR).
"""

import numpy as np

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.policies import GreedyPolicy
from solvedgym.planners.fairness.solutions import solution
from solvedgym.planners.fairness.timing import prepare


def solve(model: Fairness, clock: Clock, *, used_only: bool = False) -> Solution:
    """With `used_only`, choose among the actions of the fair mix."""
    actions, deadline = len(model.actions), prepare(model, clock, rotas=1)
    among = model.fair.used if checks.flag(used_only, "used_only") else np.arange(actions)
    policy = GreedyPolicy(actions, model.horizon, among, model.ledger)
    return solution(model, policy, policy.play(deadline))
