"""Tianshou's vector environments and its PettingZooEnv."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from pettingzoo.utils.wrappers.base import BaseWrapper
from tianshou.env import BaseVectorEnv, PettingZooEnv, VectorEnvNormObs, VectorEnvWrapper
from tianshou.env.worker import DummyEnvWorker, SubprocEnvWorker

from solvedgym.agents.libraries.choice import library_of
from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy
from solvedgym.evaluation.play.stand_ins.base import Members, StandIn, require_sendable


def stand_in(env: Any) -> Any:
    if isinstance(env, BaseVectorEnv):
        return Members(_members(env))
    if isinstance(env, PettingZooEnv):
        _require_methods_of(PettingZooEnv, env)
        return TianshouGame(env.env)
    return env


def _members(batch: Any) -> list[Any]:
    if isinstance(batch, VectorEnvNormObs):
        _require_methods_of(VectorEnvNormObs, batch)
        return [_Normalised(member, batch._norm_obs) for member in _members(batch.venv)]
    if isinstance(batch, VectorEnvWrapper):
        _require_methods_of(VectorEnvWrapper, batch)
        return _members(batch.venv)
    _require_methods_of(BaseVectorEnv, batch)
    if batch.worker_class is DummyEnvWorker:
        return [stand_in(worker.env) for worker in batch.workers]
    if batch.worker_class is not SubprocEnvWorker or batch.is_closed or batch.waiting_id:
        raise InvalidModel(
            "The workers of this batch cannot be reached. Give an environment in this process."
        )
    require_sendable(batch._env_fns[0]())
    return [stand_in(method.__self__) for method in batch.get_env_attr("step")]  # it brings its wrappers


def _require_methods_of(base: Any, env: Any) -> None:
    kind = type(env)
    if kind.step is not base.step or kind.reset is not base.reset:
        raise InvalidModel(f"There is no known way to play through {kind.__name__}, so it cannot be scored.")


class _Normalised(gym.ObservationWrapper[Any, Any, Any]):
    """VectorEnvNormObs for one member, with its statistics as they stand."""

    def __init__(self, env: Any, normalise: Callable[[Any], Any]) -> None:
        super().__init__(env)
        self._normalise, self.is_layout = normalise, False

    def observation(self, observation: Any) -> Any:
        return self._normalise(observation)


class TianshouGame(StandIn, BaseWrapper[str, Any, Any]):
    """Tianshou's policies and plain functions see its dict of "agent_id", "obs" and "mask"."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._given_dicts: set[str | None] = set()

    def seat(self, agent: str | None, player: Any, deterministic: bool) -> Any:
        is_function = callable(player) and not isinstance(player, Policy) and not hasattr(player, "predict")
        if is_function or library_of(player) == "tianshou":
            self._given_dicts.add(agent)
        return player

    def observe(self, agent: str) -> Any:
        seen = self.env.observe(agent)
        if agent not in self._given_dicts:
            return seen
        if isinstance(seen, dict) and "action_mask" in seen:
            return {"agent_id": agent, "obs": seen["observation"], "mask": seen["action_mask"] == 1}
        space: Any = self.env.action_space(agent)
        return {"agent_id": agent, "obs": seen, "mask": np.ones(space.n, np.bool_)}
