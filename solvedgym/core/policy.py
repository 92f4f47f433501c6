"""The interface that planners' results and learners share."""

from abc import ABC
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from solvedgym.core import checks, outputs, trees
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.process import pick
from solvedgym.core.storable import Storable
from solvedgym.core.types import Array, Floats


class Policy(Storable, ABC):
    """A map from observations to distributions over actions.

    `from_logits` and `from_probabilities` make one from a network. A subclass gives `probabilities`;
    or, to read action masks or to remember, it gives `decide` and `first_memory`.
    """

    #: Whether `first_memory` or `decide` draws from `rng`. Such a policy is scored by sampling.
    private_randomness: bool = False
    #: What a Score says of such a policy.
    why_sampled = "The policy has randomness of its own; for an exact score, give its probabilities instead."

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if cls.probabilities is Policy.probabilities and cls.decide is Policy.decide:
            raise TypeError(f"{cls.__name__} must define probabilities or decide.")
        return super().__new__(cls)

    @staticmethod
    def from_logits(f: Callable[..., Any], memory: Any = None, *, masked: bool = False) -> "Policy":
        """A Policy from a function or torch module that maps a batch of observations to logits.

        Args:
            f: Returns an array, a tensor or a categorical distribution, as [observation][action]. A
                module is called on tensors, in evaluation mode and without gradients.
            memory: One episode's first state: an array or tensor, or a tuple of them. Then
                `f(observations, memory)` gets a row for each episode, and returns its output and the
                next memory.
            masked: Rule out illegal actions.
        """
        return NetworkPolicy(f, memory, masked, logits=True)

    @staticmethod
    def from_probabilities(f: Callable[..., Any], memory: Any = None, *, masked: bool = False) -> "Policy":
        """As `from_logits`, for a function or module that gives probabilities."""
        return NetworkPolicy(f, memory, masked, logits=False)

    def probabilities(self, observations: Array) -> Floats:
        """A distribution for each observation of a batch, as [observation][action]."""
        memory = self.first_memory(len(next(trees.leaves(observations))), self._rng)
        return self.decide(observations, None, memory, self._rng)[0]

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        """What it remembers as `count` episodes begin: an array with a row each, or a tuple of them."""
        return np.zeros((count, 0))

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        """Distributions over actions, and the memory for the next step in new arrays."""
        return self.probabilities(observations), memory

    def predict(
        self,
        observation: Any,
        state: tuple[Any, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
        action_masks: Array | None = None,
    ) -> tuple[Array, tuple[Any, ...] | None]:
        """Draw an action for one observation or a batch, as a Stable-Baselines3 model does.

        `deterministic` takes the most likely action. A planner's policy keeps mixing all the same,
        since the mode of a mixed strategy is another, worse policy.

        Returns:
            The action or actions, and the `state` to pass to the next call of the episode.
        """
        batch = trees.mapped(np.asarray, observation) if isinstance(observation, dict) else None
        batch = np.asarray(observation) if batch is None else batch
        if single := min(leaf.ndim for leaf in trees.leaves(batch)) <= 1:
            batch = trees.mapped(lambda leaf: leaf[None], batch)
        count = len(next(trees.leaves(batch)))
        masks = None if action_masks is None else np.reshape(action_masks, (count, -1))
        # A caller that marks episode starts but drops the state (sb3-contrib's does) gets the last one.
        if state is None and episode_start is not None:
            state = self.__dict__.get("_last_state")
        answer, memory = self.decide(batch, masks, self._resumed(state, episode_start, count), self._rng)
        probabilities = trees.as_array(answer)
        certain = np.count_nonzero(probabilities) == count
        if certain or (deterministic and self.tag is None):
            actions = probabilities.argmax(axis=1)
        else:
            actions = pick(probabilities, self._rng.random(count))
        self.__dict__["_last_state"] = state = None if is_empty(memory) else (memory,)
        return (actions.reshape(()) if single else actions), state

    def _resumed(self, state: tuple[Any, ...] | None, episode_start: Array | None, count: int) -> Any:
        fresh = np.flatnonzero(False if episode_start is None else episode_start)
        if state is None or len(fresh) == count or len(next(trees.leaves(state))) != count:
            return self.first_memory(count, self._rng)
        memory = trees.mapped(lambda leaf: leaf.clone() if trees.is_tensor(leaf) else leaf.copy(), state[0])

        def restart(leaf: Any, first: Any) -> None:
            leaf[fresh] = first.to(leaf.dtype) if trees.is_tensor(first) else first

        if fresh.size:
            trees.mapped(restart, memory, self.first_memory(len(fresh), self._rng))
        return memory

    def seed(self, seed: int | None) -> None:
        """Seed the draws of `predict`."""
        self.__dict__["_rng"] = np.random.default_rng(seed)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng()

    @property
    def _trusted(self) -> bool:
        """Whether it is known to be a function of the observation, the mask and its declared memory."""
        return type(self).__module__.startswith("solvedgym.")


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


class NetworkPolicy(Policy):
    """What `Policy.from_logits` and `Policy.from_probabilities` give."""

    _trusted = False

    def __init__(self, function: Callable[..., Any], memory: Any, masked: bool, logits: bool) -> None:
        if not callable(function):
            raise InvalidModel(f"f must be a function or a torch module, not {shown(function)}.")
        self.function, self.masked, self.logits = function, checks.flag(masked, "masked"), logits
        self.memory = trees.mapped(lambda leaf: leaf if trees.is_tensor(leaf) else np.asarray(leaf), memory)

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        if self.memory is None:
            return super().first_memory(count, rng)
        return trees.mapped(
            lambda leaf: trees.like(leaf, trees.as_array(leaf)[None].repeat(count, axis=0)), self.memory
        )

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        if self.memory is None:
            output = outputs.call(self.function, observations)
        else:
            returned = outputs.call(self.function, observations, memory)
            try:
                output, later = returned
                memory = trees.mapped(_next_memory, memory, later)
            except (TypeError, ValueError, LookupError):
                raise InvalidModel(
                    "With memory, f must return its output and the next memory. That has the parts of the "
                    "memory that f was given, each with a row for each observation."
                ) from None
        return outputs.distributions(output, self.logits, masks if self.masked else None), memory


def _next_memory(before: Any, after: Any) -> Any:
    if len(after) != len(before):
        raise ValueError
    return trees.like(before, after)


def is_empty(memory: Any) -> bool:
    return isinstance(memory, np.ndarray) and not memory.size


def remembers(policy: Policy) -> bool:
    """Whether a policy declares a memory."""
    return not is_empty(policy.first_memory(1, np.random.default_rng(0)))


def one_hot(chosen: Array, actions: int) -> Floats:
    """The distributions that play `chosen` for certain."""
    probabilities = np.zeros((len(chosen), actions))
    probabilities[np.arange(len(chosen)), chosen] = 1.0
    return probabilities


def behaviour(weights: Array) -> Floats:
    """Rows in proportion to `weights`, and uniform where there are none."""
    choices = np.maximum(weights, 0, dtype=np.float64)
    ones = np.ones(choices.shape[1])
    choices[choices @ ones == 0] = 1
    choices /= (choices @ ones)[:, None]
    return choices


def with_length(observations: Array, length: int) -> Array:
    """A batch of observations, refused unless each has that length."""
    seen = np.asarray(observations)
    if seen.shape[1:] != (length,):
        raise InvalidModel(
            f"This policy reads observations of length {length}, not of shape {seen.shape[1:]}. "
            "Is it for another environment?"
        )
    return seen
