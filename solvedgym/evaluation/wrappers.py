"""Wrappers around an environment: each is honoured or refused, never ignored."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from solvedgym.envs.scalar import SolvedEnv
from solvedgym.models.errors import InvalidModel
from solvedgym.models.types import Array

Transform = Callable[[Array], Any]

# Wrappers that pass observations, actions and rewards through, by library.
_TRANSPARENT = {
    "gymnasium": {
        "DictInfoToList",
        "HumanRendering",
        "OrderEnforcing",
        "PassiveEnvChecker",
        "RecordEpisodeStatistics",
        "RecordVideo",
        "RenderCollection",
    },
    "mo_gymnasium": {"MORecordEpisodeStatistics"},
    "pettingzoo": {
        "AssertOutOfBoundsWrapper",
        "OrderEnforcingWrapper",
        "aec_to_parallel_wrapper",
        "parallel_to_aec_wrapper",
    },
    "stable_baselines3": {"Monitor", "VecCheckNan", "VecMonitor", "VecVideoRecorder"},
}


def observation_transform(env: Any) -> Transform | None:
    """What the wrappers of `env` do to an observation, or None if nothing."""
    steps: list[Transform] = []
    while (inner := _inside(env)) is not None:
        if not _is_transparent(env):
            steps.insert(0, _as_transform(env))
        env = inner
    if not steps:
        return None

    def transform(observation: Array) -> Any:
        for step in steps:
            observation = step(observation)
        return observation

    if isinstance(env, SolvedEnv) and not _depends_only_on_observation(transform, env):
        raise InvalidModel(
            "An observation wrapper is random, has a memory or reads the environment, so it cannot be "
            "applied to listed states. Score env.unwrapped with a Policy that does that work itself."
        )
    return transform


def _inside(env: Any) -> Any:
    own = vars(env)  # wrappers forward attributes that they lack
    if own.get("envs"):
        if len({_changing_wrappers(each) for each in own["envs"]}) > 1:
            raise InvalidModel("The environments of this batch have different wrappers. Score one of them.")
        return own["envs"][0]
    if "processes" in own:
        raise InvalidModel("The wrappers of environments in other processes are unknown. Score a local one.")
    return next((own[name] for name in ("env", "venv", "aec_env") if name in own), None)


def _changing_wrappers(env: Any) -> tuple[type, ...]:
    if (inner := _inside(env)) is None:
        return ()
    return _changing_wrappers(inner) + (() if _is_transparent(env) else (type(env),))


def _is_transparent(wrapper: Any) -> bool:
    kind = type(wrapper)
    library = kind.__module__.partition(".")[0]
    if library == "solvedgym" or "envs" in vars(wrapper) or kind.__name__ in _TRANSPARENT.get(library, ()):
        return True
    return _keeps_step_of(gym.Wrapper, wrapper) and not _changes_masks(wrapper)


def _changes_masks(wrapper: Any) -> bool:
    """Whether a wrapper, such as sb3-contrib's ActionMasker, gives masks other than the environment's."""
    if not hasattr(wrapper, "action_masks"):
        return False
    base = wrapper.unwrapped
    with _walk(base) as observations:
        return any(not np.array_equal(wrapper.action_masks(), base.action_masks()) for _ in observations)


def _keeps_step_of(base: Any, wrapper: Any) -> bool:
    kind: Any = type(wrapper)
    return isinstance(wrapper, base) and kind.step is base.step and kind.reset is base.reset


def _as_transform(wrapper: Any) -> Transform:
    name = type(wrapper).__name__
    if name == "VecNormalize":
        if wrapper.training or wrapper.norm_reward:
            raise InvalidModel("Set training = False and norm_reward = False on VecNormalize to score it.")
        return wrapper.normalize_obs  # type: ignore[no-any-return]
    if getattr(wrapper, "update_running_mean", False) and isinstance(wrapper, gym.ObservationWrapper):
        raise InvalidModel(f"Set update_running_mean = False on {name} to score through it.")
    if _keeps_step_of(gym.ObservationWrapper, wrapper):
        return wrapper.observation  # type: ignore[no-any-return]
    raise InvalidModel(
        f"The wrapper {name} may change the episode, so the planner's bounds would not apply to it. "
        "Score the environment without it, for instance env.unwrapped."
    )


def _depends_only_on_observation(transform: Transform, env: SolvedEnv) -> bool:
    """Whether an observation comes out the same again, wherever the environment stands."""
    seen = []
    with _walk(env) as observations:
        for observation in observations:
            seen.append((observation, copy.deepcopy(transform(observation.copy()))))
            if not all(np.array_equal(transform(before.copy()), result) for before, result in seen):
                return False
    return True


@contextlib.contextmanager
def _walk(env: SolvedEnv) -> Iterator[Iterator[Array]]:
    """The observations of a short random walk, after which the environment is as it was."""

    def observations() -> Iterator[Array]:
        yield env.reset(seed=0)[0]
        for _ in range(24):
            observation, _, ended, _, _ = env.step(env.np_random.choice(np.flatnonzero(env.action_masks())))
            yield env.reset()[0] if ended else observation

    saved = dict(vars(env))
    vars(env).update(copy.deepcopy(saved))
    try:
        yield observations()
    finally:
        vars(env).clear()
        vars(env).update(saved)
