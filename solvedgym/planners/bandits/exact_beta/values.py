"""Action values where the states are too many to list: each is solved afresh, from its posteriors."""

import functools

import numpy as np

from solvedgym.core.action_values import ActionValues
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.counts import Counts
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits.exact_beta.planner import policy_class


class PosteriorValues(ActionValues):
    def __init__(self, model: Model, plain: BernoulliBandit) -> None:
        super().__init__(model.process())
        self._plain, self.seconds_each = plain, 0.005 + policy_class(plain).cost(plain).seconds / 2

    def at(self, situations: Array) -> Floats:
        model, arms = self._plain, len(self._plain.priors)
        seen = model.process().observe(situations[:, : arms + 1])
        time, successes, pulls, _ = Counts.read(seen, arms, model.budget)
        posteriors = np.array(model.priors) + np.stack([successes, pulls - successes], axis=2)
        values = np.zeros((len(time), self.process.actions))
        for row, left, now in zip(values, (model.budget - time).tolist(), posteriors.tolist(), strict=True):
            priors = tuple(map(tuple, now))
            row[:arms] = _first_values(priors, left)
            if len(row) > arms:
                row[arms] = max(_first_values(priors, left - 1))
        return values


@functools.lru_cache(maxsize=4096)
def _first_values(priors: tuple[tuple[float, float], ...], budget: int) -> tuple[float, ...]:
    if budget <= 0:
        return (0.0,) * len(priors)
    model = BernoulliBandit(priors, budget, True)
    cost = policy_class(model).cost(model)
    limits.require("memory", cost.memory, "Finding the action values")
    return tuple(policy_class(model).solve(model).first_values.tolist())
