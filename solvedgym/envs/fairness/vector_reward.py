"""Shells in MO-Gymnasium's convention: a step's reward is what each beneficiary gains."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from solvedgym.core.types import Array
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.models.fairness.model import Fairness


class VectorRewardEnv(SolvedEnv):
    def __init__(self, model: Fairness, render_mode: str | None = None) -> None:
        super().__init__(model, render_mode)
        self.reward_space, self.reward_dim = _reward_space(model), len(model.beneficiaries)

    def step(self, action: Any) -> tuple[Array, Array, bool, bool, dict[str, Any]]:
        observation, _, ended, truncated, info = super().step(action)
        return observation, info["vector_reward"].copy(), ended, truncated, info


class VectorRewardBatch(SolvedVectorEnv):
    """Rewards are [environment][beneficiary]; `reward_space` describes one environment's."""

    def __init__(self, model: Fairness, **options: Any) -> None:
        super().__init__(model, **options)
        self.reward_space, self.reward_dim = _reward_space(model), len(model.beneficiaries)
        self._rewards = model.rewards

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        restarting = self._waiting
        observations, _, ended, truncated, info = super().step(actions)
        gains = self._rewards.take(np.asarray(actions, dtype=np.int64), axis=0)
        gains[restarting] = 0.0
        return observations, gains, ended, truncated, info


def _reward_space(model: Fairness) -> Box:
    return Box(model.rewards.min(axis=0), model.rewards.max(axis=0), dtype=np.float64)
