"""Quicker ways to a policy's return than listing or sampling the states that it reaches."""

import numpy as np

from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.returns.measure import Estimate
from solvedgym.models.bandits.restricted import AdaptedPolicy
from solvedgym.planners.bandits.exact_beta.policy import CountsPolicy


def quick_return(
    model: Model, policy: Policy, episodes: int | None, rng: np.random.Generator
) -> Estimate | None:
    if isinstance(policy, AdaptedPolicy) and _same(policy.model, model):
        model, policy = model.planned(), policy.policy
    if isinstance(policy, CountsPolicy) and episodes is None and _same(policy.model, model):
        return Estimate(policy.value)
    return None


def _same(one: Model, other: Model) -> bool:
    return type(one) is type(other) and one.to_data() == other.to_data()
