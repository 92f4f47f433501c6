"""The interface that planners' results and learners share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.models.process import pick
from solvedgym.models.storable import Storable
from solvedgym.models.types import Array, Floats


class Policy(Storable, ABC):
    """A map from observations to distributions over actions.

    A subclass gives `probabilities`. One that reads action masks, or remembers something from step
    to step, also overrides `decide` and `first_memory`.
    """

    #: Whether `first_memory` or `decide` draws from `rng`. Such a policy is scored by sampling.
    private_randomness: bool = False

    @abstractmethod
    def probabilities(self, observations: Array) -> Floats:
        """A distribution for each observation of a batch, as [observation][action]."""

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        """What the policy remembers as `count` episodes begin, one row each."""
        return np.zeros((count, 0))

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        """Distributions over actions, and the memory for the next step as a new array."""
        return self.probabilities(observations), memory

    def predict(
        self,
        observation: Any,
        state: tuple[Array, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
        action_masks: Array | None = None,
    ) -> tuple[Array, tuple[Array, ...] | None]:
        """Draw an action for one observation or a batch, as a Stable-Baselines3 model does.

        `deterministic` changes nothing: the mode of a mixed strategy is another, worse policy.
        """
        given = np.asarray(observation)
        batch = np.atleast_2d(given)
        masks = None if action_masks is None else np.reshape(action_masks, (len(batch), -1))
        # A caller that marks episode starts but drops the state (sb3-contrib's does) gets the last one.
        if state is None and episode_start is not None:
            state = self.__dict__.get("_last_state")
        if state is None or len(state[0]) != len(batch):
            memory = self.first_memory(len(batch), self._rng)
        else:
            memory = state[0].copy()
            if episode_start is not None and (fresh := np.flatnonzero(episode_start)).size:
                memory[fresh] = self.first_memory(len(fresh), self._rng)
        probabilities, memory = self.decide(batch, masks, memory, self._rng)
        actions = pick(probabilities, self._rng.random(len(batch)))
        self.__dict__["_last_state"] = state = (memory,) if memory.size else None
        return (actions.reshape(()) if given.ndim == 1 else actions), state

    def seed(self, seed: int | None) -> None:
        """Seed the draws of `predict`."""
        self.__dict__["_rng"] = np.random.default_rng(seed)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng()


@dataclass(frozen=True, eq=False)
class UniformPolicy(Policy, tag="uniform"):
    """Random play: uniform over the legal actions, or over all of them where no mask is given."""

    actions: int

    def probabilities(self, observations: Array) -> Floats:
        return np.full((len(observations), self.actions), 1 / self.actions)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        if masks is None:
            return self.probabilities(observations), memory
        return masks / masks.sum(axis=1, keepdims=True, dtype=np.float64), memory


def one_hot(chosen: Array, actions: int) -> Floats:
    """The distributions that play `chosen` for certain."""
    probabilities = np.zeros((len(chosen), actions))
    probabilities[np.arange(len(chosen)), chosen] = 1.0
    return probabilities
