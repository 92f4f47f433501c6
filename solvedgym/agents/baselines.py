"""Stable-Baselines3 and sb3-contrib learners, set up for short undiscounted episodes on a CPU."""

import importlib
import inspect
import math
from collections.abc import Callable
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from solvedgym.agents.arena import Arena
from solvedgym.agents.bridge import Bridge
from solvedgym.core import checks
from solvedgym.core.model import Model
from solvedgym.envs.vector import SolvedVectorEnv

# Rollouts divide 1,000, so that a round budget is met exactly.
_PPO = {
    "n_envs": 50,
    "n_steps": 20,
    "batch_size": 250,
    "n_epochs": 4,
    "learning_rate": LinearSchedule(3e-3, 3e-4, 1),
    "gae_lambda": 0.8,
    "ent_coef": 0.01,
}
_LSTM = {"policy": "MlpLstmPolicy", "policy_kwargs": {"lstm_hidden_size": 32, "net_arch": [64]}}
_A2C = {
    "n_envs": 25,
    "n_steps": 5,
    "learning_rate": LinearSchedule(2e-3, 2e-4, 1),
    "gae_lambda": 0.9,
    "ent_coef": 0.01,
    "normalize_advantage": True,
}
_DQN = {
    "n_envs": 25,
    "train_freq": 1,
    "batch_size": 128,
    "learning_rate": LinearSchedule(2e-3, 1e-4, 1),
    "learning_starts": 500,
    "buffer_size": 100_000,
    "target_update_interval": 500,
    "exploration_fraction": 0.5,
}
_ALGORITHMS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "ppo": ("stable_baselines3", "PPO", _PPO),
    "a2c": ("stable_baselines3", "A2C", _A2C),
    "dqn": ("stable_baselines3", "DQN", _DQN),
    "maskable-ppo": ("sb3_contrib", "MaskablePPO", _PPO),
    "recurrent-ppo": ("sb3_contrib", "RecurrentPPO", _PPO | _LSTM),
}


def _algorithm(name: str) -> Any:
    library, kind, _ = _ALGORITHMS[name]
    return getattr(importlib.import_module(library), kind)


def option_names(name: str) -> list[str]:
    parameters = inspect.signature(_algorithm(name)).parameters
    return ["n_envs", *(key for key in parameters if key not in ("env", "seed") and key[0] != "_")]


def merged(defaults: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Options over defaults, within `policy_kwargs` too. That is a new dict, since constructors change it."""
    inner = {**defaults.get("policy_kwargs", {}), **(options.get("policy_kwargs") or {})}
    return {**defaults, **options, "policy_kwargs": inner}


def build(name: str, arena: Arena, /, **options: Any) -> Any:
    """An untrained model. `options` go to its constructor."""
    chosen = merged({"policy": "MlpPolicy", "gamma": 1.0, "device": "cpu", **_ALGORITHMS[name][2]}, options)
    env = training_env(arena.model, checks.whole(chosen.pop("n_envs"), "n_envs", 1))
    learner = _algorithm(name)(env=env, seed=arena.stream(), **chosen)
    if not (chosen.get("verbose") or chosen.get("tensorboard_log")):
        learner.set_logger(Logger(None, []))  # the default one leaves a folder behind at each call
    return learner


def training_env(model: Model, count: int) -> VecEnv:
    """Rewards are divided by the spread of returns, so that one set of defaults suits every scale."""
    bridge = Bridge(SolvedVectorEnv(model, count, "SameStep"))
    return VecNormalize(bridge, norm_obs=False, clip_reward=math.inf, gamma=1.0)


class _AfterUpdates(BaseCallback):
    def __init__(self, reached: Callable[[int, Any], None]) -> None:
        super().__init__()
        self._reached = reached

    def _on_rollout_start(self) -> None:
        self._reached(self.model.num_timesteps, self.model)

    def _on_step(self) -> bool:
        return True


def train(learner: Any, steps: int, reached: Callable[[int, Any], None]) -> None:
    """Train any model up to `steps`, in one call so that its schedules span the run."""
    if learner.num_timesteps < steps:
        learner.learn(steps - learner.num_timesteps, _AfterUpdates(reached), reset_num_timesteps=False)
    reached(learner.num_timesteps, learner)
