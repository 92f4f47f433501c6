"""The option `mask_in_observation`, for libraries that do not read masks from `info`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict
from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space

from solvedgym.core.types import Array


def space_with_mask(space: gym.Space[Any], actions: int) -> gym.Space[Any]:
    return Dict({"observation": space, "action_mask": Box(0, 1, (int(actions),), np.int8)})


def with_mask(observation: Array, mask: Array) -> dict[str, Array]:
    return {"action_mask": mask.astype(np.int8), "observation": observation}


class MaskInObservation(gym.ObservationWrapper[dict[str, Array], Any, Array]):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.observation_space = space_with_mask(env.observation_space, env.action_space.n)

    @property
    def spec(self) -> Any:  # type: ignore[override]
        return self.env.spec  # its keyword is there already, and makes this wrapper again

    def observation(self, observation: Array) -> dict[str, Array]:
        return with_mask(observation, self.action_masks())

    def action_masks(self) -> Array:
        masks: Array = self.env.get_wrapper_attr("action_masks")()
        return masks


class VectorMaskInObservation(VectorWrapper):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        single = space_with_mask(env.single_observation_space, env.single_action_space.n)
        self.single_observation_space, self.observation_space = single, batch_space(single, env.num_envs)
        self.action_masks = env.action_masks

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        observations, info = self.env.reset(seed=seed, options=options)
        return with_mask(observations, info["action_mask"]), info

    def step(self, actions: Any) -> Any:
        observations, rewards, ended, truncated, info = self.env.step(actions)
        for row in np.flatnonzero(info.get("_final_obs", ())):
            info["final_obs"][row] = with_mask(info["final_obs"][row], info["final_info"]["action_mask"][row])
        return with_mask(observations, info["action_mask"]), rewards, ended, truncated, info
