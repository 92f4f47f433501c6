"""What wrappers make of the problem's observations, masks and actions, for batches of listed states."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from solvedgym.core import trees
from solvedgym.core.types import Array, Ints
from solvedgym.envs.masks import VectorMaskInObservation, with_mask
from solvedgym.evaluation.play import wrappers
from solvedgym.evaluation.play.episodes import normalised
from solvedgym.evaluation.play.players import Player
from solvedgym.evaluation.play.stack import Stack, patched
from solvedgym.evaluation.play.stand_ins.base import StandIn
from solvedgym.evaluation.play.wrappers import Role

_OWN = gym.wrappers.NormalizeObservation, VectorMaskInObservation


class Stage(ABC):
    """One step from the base outwards. Observations are one batch in an array, or a list of single ones."""

    def first_memory(self, count: int) -> Any:
        return None

    @abstractmethod
    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]: ...


@dataclass(frozen=True)
class View:
    stages: Sequence[Stage]
    #: For each action outside the wrappers, the problem's; None if they are the same.
    actions: Ints | None = None
    known: bool = False  # whether it is known to do what the wrappers do in play
    in_batches: bool = True  # whether it is quicker than they are

    def first_memory(self, count: int) -> Any:
        memory = tuple(stage.first_memory(count) for stage in self.stages)
        return None if all(each is None for each in memory) else memory

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        later = []
        for at, stage in enumerate(self.stages):
            observations, masks, kept = stage(observations, masks, None if memory is None else memory[at])
            later.append(kept)
        return observations, masks, None if memory is None else tuple(later)


def as_batch(observations: Any) -> Any:
    return trees.stacked(observations) if isinstance(observations, list) else observations


def as_rows(batch: Any) -> Any:
    """A batch in a form that can be gone through one observation at a time."""
    if isinstance(batch, np.ndarray | list):
        return batch
    return [trees.take(batch, row) for row in range(len(next(trees.leaves(batch))))]


class Batched(Stage):
    def __init__(self, function: Callable[[Any, Array], Any]) -> None:
        self._function = function

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        return as_rows(self._function(as_batch(observations), masks)), masks, None


class _ByRow(Stage):
    """A wrapper's own code, which may ask the base for its masks but cannot see the state of play."""

    def __init__(self, stack: Stack, function: Callable[[Any], Any], gives_masks: bool = False) -> None:
        self._stack, self._function, self._gives_masks = stack, function, gives_masks

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        found, at, flags = [], 0, masks.astype(np.bool_)
        rows = observations if isinstance(observations, list) else observations.copy()
        with (
            self._stack.out_of_sight(),
            patched(self._stack.base, {"action_masks": lambda: flags[at].copy()}),
        ):
            for at in range(len(rows)):
                found.append(self._function(rows[at]))
        if self._gives_masks:
            return observations, np.array(found, dtype=np.int8), None
        return found, masks, None


class _FrameStack(Stage):
    """Its memory is whether an episode has begun, and the earlier frames."""

    def __init__(self, layer: Any) -> None:
        if not wrappers.is_batch(layer):
            space, self._size, self._axis = layer.env.observation_space, layer.stack_size, None
            self._padding = None if layer.padding_type == "reset" else layer.padding_value
        else:
            space, self._size = layer.venv.observation_space, layer.stacked_obs.n_stack
            self._axis, self._padding = layer.stacked_obs.stack_dimension, 0
        self._shape, self._dtype = space.shape, space.dtype

    def first_memory(self, count: int) -> Any:
        return np.zeros(count, np.bool_), np.zeros((count, self._size - 1, *self._shape), self._dtype)

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        begun, earlier = memory
        frames = np.concatenate([earlier, as_batch(observations)[:, None].astype(self._dtype)], axis=1)
        frames[~begun, :-1] = frames[~begun, -1:] if self._padding is None else self._padding
        later = np.ones_like(begun), frames[:, 1:].copy()
        if self._axis is not None:
            frames = np.concatenate(list(frames.swapaxes(0, 1)), axis=self._axis)
        return frames, masks, later


class _Remembering(Stage):
    """A function of a batch and a memory, which begins as zeros."""

    def __init__(self, function: Callable[[Any, Any], tuple[Any, Any]], space: gym.Space[Any]) -> None:
        self._function, self._space = function, space

    @functools.cached_property
    def _memory(self) -> Any:
        return self._function(gym.vector.utils.create_empty_array(self._space), None)[1]

    def first_memory(self, count: int) -> Any:
        return trees.mapped(lambda leaf: np.zeros((count, *leaf.shape[1:]), leaf.dtype), self._memory)

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        seen, memory = self._function(as_batch(observations), memory)
        return as_rows(seen), masks, memory


def finishing(player: Player) -> list[Stage]:
    """What lies between the outermost wrapper and the agent."""
    stages: list[Stage] = [_Fitted(player)]
    if player.normaliser is not None:
        stages.append(Batched(lambda batch, _: normalised(player.normaliser, batch)))
    return stages


class _Fitted(Stage):
    def __init__(self, player: Player) -> None:
        self._player = player

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        return observations, self._player.fitted(masks), None


def composed(stack: Stack, player: Player) -> View | None:
    """The view from each wrapper's own `observation`, `action` and `action_masks`, if all have such."""
    stages: list[Stage] = []
    maps, known = [], True
    for layer, role in stack.changing:
        if role is Role.OBSERVATION:
            stages.append(_observing(stack, layer))
            known &= wrappers.is_normaliser(layer) or type(layer) in _OWN
        elif role is Role.FRAME_STACK and isinstance(layer.observation_space, gym.spaces.Box):
            stages.append(_FrameStack(layer))
        elif isinstance(layer, StandIn) and (function := layer.stage()) is not None:
            stages.append(_Remembering(function, layer.env.observation_space))  # type: ignore[attr-defined]
            known = False
        elif role is Role.ACTION:
            maps.append(layer.action)
        elif role is not Role.TIME_LIMIT:
            return None
    if stack.masker is not None and player.reads_masks:
        stages.append(_ByRow(stack, lambda _: stack.masker.action_masks(), gives_masks=True))
        known = False
    if not maps:
        return View([*stages, *finishing(player)] if stages or player.normaliser else [], known=known)
    with stack.out_of_sight():
        table = [functools.reduce(lambda a, f: f(a), maps[::-1], each) for each in range(player.actions)]
    return View([*stages, *finishing(player)], np.array(table, dtype=np.int64).reshape(-1))


def _observing(stack: Stack, layer: Any) -> Stage:
    if isinstance(layer, VectorMaskInObservation):
        return Batched(with_mask)
    if wrappers.is_normaliser(layer):
        return Batched(lambda batch, _: layer.normalize_obs(batch))
    if not wrappers.is_batch(layer):
        return _ByRow(stack, layer.observation)

    def first_member(row: Any) -> Any:
        return trees.mapped(
            lambda leaf: leaf[0].copy(), layer.observations(trees.stacked([row] * layer.num_envs))
        )

    return _ByRow(stack, first_member)
