"""From a policy's return and the planner's bounds to a Score."""

import numpy as np

from solvedgym.evaluation.optimum import best_return
from solvedgym.models.model import Model
from solvedgym.models.policy import Policy
from solvedgym.models.returns.measure import measure
from solvedgym.models.solution import Score


def score(model: Model, policy: Policy, episodes: int | None, rng: np.random.Generator) -> Score:
    """One agent's Score against the default planner's bounds."""
    bounds = best_return(model)
    return measure(model.process(), policy, episodes, rng).against(*bounds)
