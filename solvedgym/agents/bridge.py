"""A Gymnasium vector environment as a Stable-Baselines3 VecEnv."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Array


class Bridge(VecEnv):
    """Steps the whole batch at once, and reports episodes as Stable-Baselines3's Monitor does."""

    def __init__(self, env: Any) -> None:
        if env.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise InvalidModel('Stable-Baselines3 needs a vector environment with autoreset_mode="SameStep".')
        if hasattr(env, "reward_space"):
            raise InvalidModel(
                "Stable-Baselines3 needs one reward a step. Use the id without vector rewards."
            )
        self.env, self.model = env, env.unwrapped.model
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self._actions: Array = np.zeros(self.num_envs, dtype=np.int64)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, dtype=np.int64)
        self._began = time.time()

    def reset(self) -> Array:
        observations, info = self.env.reset(seed=None if self._seeds[0] is None else self._seeds)
        self.reset_infos = _by_environment(info, self.num_envs)
        self._reset_seeds()
        self._returns[:], self._lengths[:] = 0, 0
        return np.asarray(observations)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        ended = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos = _by_environment(info, self.num_envs)
        if ended.any():
            closing = _by_environment(info["final_info"], self.num_envs)
            seconds = round(time.time() - self._began, 6)
            for at in np.flatnonzero(ended).tolist():
                self.reset_infos[at] = infos[at]
                infos[at] = closing[at] | {
                    "terminal_observation": info["final_obs"][at],
                    "TimeLimit.truncated": not terminated[at],
                    "episode": {"r": self._returns.item(at), "l": self._lengths.item(at), "t": seconds},
                }
            self._returns[ended], self._lengths[ended] = 0, 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Array | None]:
        return list(self.env.render())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value = getattr(self.env.unwrapped, attr_name)
        value = getattr(self.env.unwrapped, f"single_{attr_name}", value)  # the spaces of one, not the batch
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise InvalidModel("These environments share their attributes. Leave out indices.")
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **keywords: Any) -> Any:
        if method_name not in ("action_masks", "render"):
            raise InvalidModel(f"A batch has only action_masks and render to call, not {method_name!r}.")
        results = getattr(self.env.unwrapped, method_name)(*args, **keywords)
        return [results[at] for at in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]


def _by_environment(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in info.items():
        if not key.startswith(("_", "final_")):
            for at in np.flatnonzero(info[f"_{key}"]).tolist():
                infos[at][key] = values[at]
    return infos
