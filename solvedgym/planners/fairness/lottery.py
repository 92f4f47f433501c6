"""The baseline that draws each action from the fair mix: fair in expectation, with no amends for bad luck.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 3.
"""

import dataclasses
import math

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.returns.measure import Estimate, measure
from solvedgym.core.returns.sampled import DEFAULT_EPISODES
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.policies import LotteryPolicy
from solvedgym.planners.fairness.solutions import solution
from solvedgym.planners.fairness.timing import prepare

_MOST_LISTED = 10**7  # numbers in all the states of an exact value
_MOST_SAMPLED = 10**8  # risks in all the episodes of a sampled one
_FEWEST_EPISODES = 8


def solve(model: Fairness, clock: Clock, *, seed: int = 0) -> Solution:
    """The value is exact where the count vectors are few. The rota in the details is one draw."""
    prepare(model, clock, rotas=1 + _FEWEST_EPISODES)
    mix, rng = np.array(model.fair.mix, dtype=np.float64), np.random.default_rng(seed)
    drawn = solution(model, LotteryPolicy(mix), rng.choice(len(mix), model.horizon, p=mix))
    estimate = expected_worst_risk(model, mix, None, rng, clock)
    return dataclasses.replace(drawn, value=estimate.value, stderr=estimate.stderr)


def expected_worst_risk(
    model: Fairness, mix: Floats, episodes: int | None, rng: np.random.Generator, clock: Clock
) -> Estimate:
    """Of drawing each action from `mix`. Unless `episodes` is given, a longer horizon gets fewer."""
    horizon, used = model.horizon, int(np.count_nonzero(mix))
    if episodes is None:
        if used == 1:
            return Estimate(model.ledger.worst_risk(np.full(horizon, mix.argmax())))
        if math.comb(horizon + used, used) * horizon * sum(model.rewards.shape) <= _MOST_LISTED:
            return measure(model.process(), LotteryPolicy(mix), None, rng)
        affordable = _MOST_SAMPLED // (horizon * len(model.beneficiaries))
        episodes = min(DEFAULT_EPISODES, max(_FEWEST_EPISODES, affordable))
    returns: list[float] = []
    while len(returns) < episodes and (len(returns) < _FEWEST_EPISODES or not clock.expired):
        returns.append(model.ledger.worst_risk(rng.choice(len(mix), horizon, p=mix)))
    return Estimate.of(np.array(returns))
