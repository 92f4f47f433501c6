"""The policies of general processes."""

import functools
from dataclasses import dataclass

import numpy as np

from solvedgym.core.policy import Policy, behaviour, one_hot, with_length
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.process.numbering import Numbering


@dataclass(frozen=True, eq=False)
class LookupPolicy(Policy, tag="process.lookup"):
    """Plays in proportion to the `weights` of each listed observation, and at random on any other."""

    observations: Array
    weights: Array  # [observation][action]

    @functools.cached_property
    def _numbers(self) -> Numbering:
        numbers = Numbering(self.observations)
        numbers.add(self.observations)
        return numbers

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        found = self._numbers.find(with_length(observations, self.observations.shape[1]))
        weights = self.weights[found]
        weights[found < 0] = 1 if masks is None else masks[found < 0]
        return behaviour(weights), memory


@dataclass(frozen=True, eq=False)
class LinearPolicy(Policy, tag="process.linear"):
    """Takes the legal action with the highest score, which is linear in the observation."""

    weights: Floats  # [feature][action]
    offsets: Floats

    def choose(self, observations: Array, masks: Array | None) -> Ints:
        scores = with_length(observations, len(self.weights)) @ self.weights + self.offsets
        chosen: Ints = (scores if masks is None else np.where(masks, scores, -np.inf)).argmax(axis=1)
        return chosen

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        return one_hot(self.choose(observations, masks), len(self.offsets)), memory
