"""The baseline that draws each action from the fair mix: fair in expectation, with no amends for bad luck.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 3.
"""

import dataclasses
import math

import numpy as np

from solvedgym.models.clock import Clock
from solvedgym.models.fairness.model import Fairness
from solvedgym.models.returns.measure import Estimate, measure
from solvedgym.models.returns.sampled import DEFAULT_EPISODES
from solvedgym.models.solution import Solution
from solvedgym.planners.fairness.findings import solution
from solvedgym.planners.fairness.policies import LotteryPolicy

_MOST_LISTED = 10**7  # numbers in all the states of an exact value
_MOST_SAMPLED = 10**8  # risks in all the episodes of a sampled one
_FEWEST_EPISODES = 8


def solve(model: Fairness, clock: Clock, *, seed: int = 0) -> Solution:
    """The value is exact where the count vectors are few. The rota in the details is one draw."""
    mix, horizon = np.array(model.fair.mix, dtype=np.float64), model.horizon
    policy, rng = LotteryPolicy(mix), np.random.default_rng(seed)
    drawn = solution(model, policy, rng.choice(len(mix), horizon, p=mix))
    used = len(model.fair.used)
    if math.comb(horizon + used, used) * horizon * sum(model.rewards.shape) <= _MOST_LISTED:
        estimate = measure(model.process(), policy, None, rng)
    else:
        episodes = min(DEFAULT_EPISODES, _MOST_SAMPLED // (horizon * len(model.beneficiaries)))
        returns = [drawn.value]
        while len(returns) < _FEWEST_EPISODES or (len(returns) < episodes and not clock.expired):
            returns.append(model.ledger.worst_risk(rng.choice(len(mix), horizon, p=mix)))
        estimate = Estimate.of(np.array(returns))
    return dataclasses.replace(drawn, value=estimate.value, stderr=estimate.stderr)
