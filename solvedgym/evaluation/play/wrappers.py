"""What is known of other libraries' wrappers. Any other wrapper is played through, and checked."""

import enum
from typing import Any

import gymnasium as gym
from gymnasium import vector

from solvedgym.evaluation.play.stand_ins.base import Members


class Role(enum.Enum):
    RECORDER = enum.auto()  # changes nothing, and is passed by so that it records nothing of scoring
    TRANSPARENT = enum.auto()  # changes nothing but, perhaps, rewards
    OBSERVATION = enum.auto()
    FRAME_STACK = enum.auto()
    ACTION = enum.auto()
    TIME_LIMIT = enum.auto()
    UNKNOWN = enum.auto()


_ROLES = {
    "gymnasium": {
        **dict.fromkeys(("HumanRendering", "RecordVideo", "RenderCollection"), Role.RECORDER),
        **dict.fromkeys(("OrderEnforcing", "PassiveEnvChecker"), Role.RECORDER),
        **dict.fromkeys(("DictInfoToList", "NormalizeReward", "RecordEpisodeStatistics"), Role.TRANSPARENT),
        **dict.fromkeys(("Autoreset", "SyncVectorEnv"), Role.TRANSPARENT),
        "FrameStackObservation": Role.FRAME_STACK,
        "TimeLimit": Role.TIME_LIMIT,
    },
    "minari": {"DataCollector": Role.RECORDER},
    "mo_gymnasium": dict.fromkeys(("LinearReward", "MORecordEpisodeStatistics"), Role.TRANSPARENT),
    "pettingzoo": dict.fromkeys(
        (
            "AssertOutOfBoundsWrapper",
            "OrderEnforcingWrapper",
            "aec_to_parallel_wrapper",
            "parallel_to_aec_wrapper",
        ),
        Role.TRANSPARENT,
    ),
    "solvedgym": {
        "Bridge": Role.TRANSPARENT,
        "Members": Role.TRANSPARENT,
        "VectorMaskInObservation": Role.OBSERVATION,
    },
    "stable_baselines3": {
        **dict.fromkeys(("Monitor", "VecCheckNan", "VecMonitor", "VecVideoRecorder"), Role.RECORDER),
        "DummyVecEnv": Role.TRANSPARENT,
        "VecFrameStack": Role.FRAME_STACK,
        "VecNormalize": Role.OBSERVATION,
    },
    "supersuit": dict.fromkeys(("ConcatVecEnv", "MarkovVectorEnv", "SB3VecEnvWrapper"), Role.TRANSPARENT),
}
#: A subclass of one of these has its role, so long as it leaves `step` and `reset` alone.
_BASES = (
    (gym.ObservationWrapper, Role.OBSERVATION),
    (gym.ActionWrapper, Role.ACTION),
    (gym.RewardWrapper, Role.TRANSPARENT),
    (gym.Wrapper, Role.TRANSPARENT),
    (vector.VectorObservationWrapper, Role.OBSERVATION),
    (vector.VectorRewardWrapper, Role.TRANSPARENT),
    (vector.VectorWrapper, Role.TRANSPARENT),
)


def library_of(layer: Any) -> str:
    return type(layer).__module__.partition(".")[0]


def inside(layer: Any) -> list[Any]:
    """What a wrapper wraps, or the members of a batch. Wrappers forward attributes that they lack."""
    own = getattr(layer, "__dict__", {})
    for name in ("envs", "vec_envs"):
        if isinstance(own.get(name), list | tuple):
            return list(own[name])
    return next(([own[name]] for name in ("env", "venv", "aec_env", "par_env") if name in own), [])


def role_of(layer: Any) -> Role:
    kind: Any = type(layer)
    if not vars(layer).keys().isdisjoint(("step", "step_wait", "reset")):
        return Role.UNKNOWN
    if is_normaliser(layer) and not layer.norm_obs:
        return Role.TRANSPARENT
    if (role := _ROLES.get(library_of(layer), {}).get(kind.__name__)) is not None:
        return role
    base: Any
    for base, role in _BASES:
        if isinstance(layer, base) and kind.step is base.step and kind.reset is base.reset:
            return role
    return Role.UNKNOWN


def has_table(layer: Any) -> bool:
    """Whether this is an environment that lists its transitions, as FrozenLake does."""
    return isinstance(layer, gym.Env) and not inside(layer) and hasattr(layer, "P")


def is_normaliser(layer: Any) -> bool:
    return any(kind.__name__ == "VecNormalize" for kind in type(layer).__mro__)


def is_layout(layer: Any) -> bool:
    """Whether a wrapper only lays out the same thing in another way, as this library's options do."""
    return library_of(layer) == "solvedgym" and vars(layer).get("is_layout", True)


def is_batch(layer: Any) -> bool:
    return isinstance(layer, vector.VectorEnv | Members) or hasattr(type(layer), "step_wait")


def frozen(layer: Any) -> dict[str, Any]:
    """The attributes that stop a wrapper's running statistics."""
    if is_normaliser(layer):
        return {"training": False}
    return {name: False for name in ("_update_running_mean", "update_running_mean") if name in vars(layer)}


def defines_masks(layer: Any) -> bool:
    """Whether a wrapper has masks of its own, as sb3-contrib's ActionMasker has."""
    own = "action_masks" in vars(layer) or hasattr(type(layer), "action_masks")
    return own and library_of(layer) != "solvedgym"


def changes_rewards(layer: Any) -> bool:
    return "Reward" in " ".join(kind.__name__ for kind in type(layer).__mro__) or is_normaliser(layer)
