"""The return of a policy that needs no observations, found a whole rota at a time."""

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.returns.measure import Estimate
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.lottery import expected_worst_risk
from solvedgym.planners.fairness.policies import CountingPolicy, LotteryPolicy

_MOST_ASKED = 20_000  # steps at which a policy is asked in turn, unless the caller says how many episodes
_MOST_DRAWN_IN_TURN = 100  # up to here the general method is quick, and exact where it can be


def quick_return(
    model: Fairness, policy: Policy, episodes: int | None, rng: np.random.Generator
) -> Estimate | None:
    actions, horizon = len(model.actions), model.horizon
    if isinstance(policy, CountingPolicy):
        if (policy.actions, policy.horizon) != (actions, horizon):
            raise InvalidModel(
                f"This policy is for a table of {policy.actions} actions and a horizon of "
                f"{policy.horizon:,}. Solve this one anew."
            )
        return Estimate(model.ledger.worst_risk(policy.play()), episodes=episodes or 0)
    if isinstance(policy, LotteryPolicy | UniformPolicy) and horizon > _MOST_DRAWN_IN_TURN:
        mix = policy.probabilities(model.process().low[None])[0]
        if len(mix) == actions:
            return expected_worst_risk(model, mix, episodes, rng, Clock())
    if horizon > _MOST_ASKED and episodes is None:
        raise TooLarge(
            f"Scoring asks this policy at each of {horizon:,} steps in turn, which is slow past "
            f"{_MOST_ASKED:,}. Shorten the horizon, or give episodes (1 for a deterministic policy)."
        )
    return None
