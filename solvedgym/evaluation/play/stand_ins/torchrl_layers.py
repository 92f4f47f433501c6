"""A TorchRL environment taken apart: each member of a batch, as its base and copies of its transforms."""

import copy
from typing import Any, NamedTuple

import gymnasium as gym
import torch
from torchrl import envs
from torchrl.envs.transforms import VecGymEnvTransform

from solvedgym.core.errors import InvalidModel
from solvedgym.envs.remote import is_remote, made_local
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.evaluation.play.stand_ins.base import require_sendable


class Layers(NamedTuple):
    base: Any  # a copy of the GymWrapper or PettingZooWrapper
    transforms: list[Any]

    @property
    def inner(self) -> Any:
        return self.base._env

    @property
    def is_plain(self) -> bool:
        """Whether the base passes on every step as it is."""
        return type(self.base).__module__.startswith("torchrl.") and self.base.wrapper_frame_skip == 1

    def assembled(self) -> Any:
        if not self.transforms:
            return self.base
        return envs.TransformedEnv(self.base, envs.Compose(*self.transforms), auto_unwrap=False)


def members_of(env: Any) -> list[Layers]:
    if isinstance(env, envs.TransformedEnv):
        return [Layers(base, [*inner, *_copies(env.transform)]) for base, inner in members_of(env.base_env)]
    if isinstance(env, envs.SerialEnv | envs.ParallelEnv):
        return [layers for worker in _workers(env) for layers in members_of(worker)]
    if not isinstance(env, envs.GymWrapper | envs.PettingZooWrapper):
        raise InvalidModel(
            f"There is no known way to play through {type(env).__name__}, so it cannot be scored."
        )
    if isinstance(env, envs.GymWrapper) and env._is_batched:
        options = {
            "categorical_action_encoding": env._categorical_action_encoding,
            "frame_skip": env.frame_skip,
        }
        return [Layers(envs.GymWrapper(each, **options), []) for each in _copied_members(env._env)]
    return [Layers(copy.deepcopy(env, {id(env._env): env._env}), [])]


def _copies(transform: Any) -> list[Any]:
    if type(transform) is envs.Compose:
        return [each for part in transform for each in _copies(part)]
    if isinstance(transform, VecGymEnvTransform):
        return []
    # A clone has no environment, but shares its state. Frames may be those of a whole batch, so start anew.
    frames = isinstance(transform, envs.CatFrames)
    unset = [each for each in transform.buffers() if frames or torch.nn.parameter.is_lazy(each)]
    twin = copy.deepcopy(transform.clone(), {id(each): torch.nn.UninitializedBuffer() for each in unset})
    if isinstance(twin, envs.VecNorm | envs.VecNormV2):
        twin.freeze()
        if twin.__dict__.get("_td", twin.__dict__.get("_loc")) is None and getattr(twin, "stateful", True):
            raise InvalidModel(
                "VecNorm has no statistics yet. Give the environment that the agent trained in."
            )
    return [twin]


def _workers(batch: Any) -> list[Any]:
    if not batch.is_closed and isinstance(batch, envs.SerialEnv):
        return list(batch._envs)
    twins = [
        make(**keywords) for make, keywords in zip(batch.create_env_fn, batch.create_env_kwargs, strict=True)
    ]
    if batch.is_closed:
        return twins
    bases = [twin.base_env if isinstance(twin, envs.TransformedEnv) else twin for twin in twins]
    require_sendable(bases[0]._env)
    states, inners = batch.state_dict().values(), batch.__getattr__("_env")()
    for twin, base, state, inner in zip(twins, bases, states, inners, strict=True):
        twin.reset()  # so that it has every buffer
        twin.load_state_dict(state)
        base._env = inner
    return twins


def _copied_members(batch: Any) -> list[Any]:
    """Copies, since a GymWrapper resets what it is given."""
    if is_remote(batch):
        with made_local(batch):
            return list(batch.envs)
    if type(batch) is gym.vector.SyncVectorEnv:
        return copy.deepcopy(batch.envs)
    if type(batch) is SolvedVectorEnv:
        return [SolvedEnv(batch.model)]
    raise InvalidModel(
        f"{type(batch).__name__} cannot be played inside TorchRL's wrapper. Give a TorchRL environment of "
        "one member, with the same wrappers and transforms."
    )
