"""For Stable-Baselines3: a callback that logs exact scores, and the native vector environments."""

from typing import Any

import gymnasium as gym

from solvedgym.agents import extras
from solvedgym.core import families
from solvedgym.core.errors import InvalidModel
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.evaluation.play.stack import is_plain, model_of

extras.require("stable_baselines3", "solvedgym.sb3", ImportError)

from solvedgym.agents.bridge import Bridge  # noqa: E402
from solvedgym.evaluation.callback import RegretCallback  # noqa: E402

__all__ = ["RegretCallback", "make_vec_env"]


def make_vec_env(env: Any, n_envs: int = 16, seed: int | None = None, **keywords: Any) -> Bridge:
    """A VecEnv of `n_envs` environments that step as one array, with action masks and episode statistics.

    Args:
        env: An id, to go with `keywords`, or an environment of this library to take the model from.
        n_envs: How many episodes run at once.
        seed: For the first reset.
        **keywords: Those of `gym.make`.
    """
    batch: Any
    if isinstance(env, str):
        name = families.full_id(env)
        batch = gym.make_vec(name, n_envs, autoreset_mode="SameStep", **keywords)
    else:
        model = model_of(env)
        if keywords or not is_plain(env):
            raise InvalidModel("Give an id with keywords, or an environment without wrappers or keywords.")
        batch = SolvedVectorEnv(model, n_envs, "SameStep")
    bridge = Bridge(batch)
    if seed is not None:
        bridge.seed(seed)
    return bridge
