"""Asking a policy for its distributions, and making sure that they are distributions."""

import random
from typing import Any

import numpy as np

from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.function_policy import FunctionPolicy
from solvedgym.models.policy import Policy
from solvedgym.models.types import Array, Floats


class NotListable(Exception):
    """The policy's value cannot be found by listing states, so it is sampled."""


def ask(
    policy: Policy, observations: Array, masks: Array, memory: Array, rng: np.random.Generator
) -> tuple[Floats, Array]:
    """The policy's distributions for a batch, and its next memory."""
    answer, memory = policy.decide(observations, masks, memory, rng)
    try:
        probabilities = np.asarray(answer, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError):  # the last from a tensor that needs its gradient
        raise InvalidModel(
            f"The policy's probabilities must be a NumPy array, not {shown(answer)}."
        ) from None
    if probabilities.shape != masks.shape:
        raise InvalidModel(
            f"The policy gave probabilities of shape {probabilities.shape} where {masks.shape} "
            "(observations, actions) was expected. Is it for another environment or seat?"
        )
    totals = probabilities @ np.ones(masks.shape[1])
    if not (probabilities.min() >= 0 and np.abs(totals - 1).max() < 1e-4):
        wrong = ~((probabilities >= 0).all(axis=1) & (np.abs(totals - 1) < 1e-4))
        raise InvalidModel(
            f"The policy's probabilities must be non-negative and sum to 1, not {probabilities[wrong][0]}."
        )
    return probabilities / totals[:, None], memory


def repeatable(policy: Policy) -> Policy:
    """The policy, for exact scoring. Raises NotListable, now or later, if it answers at random."""
    if policy.private_randomness:
        raise NotListable
    if isinstance(policy, FunctionPolicy):
        return _Repeatable(policy)
    return _SpotChecked(policy) if policy.tag is None else policy


class _SpotChecked(Policy):
    """Catches a policy that draws without saying so, as a network does whose dropout was left on."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self._queries = policy, 0

    def probabilities(self, observations: Array) -> Floats:
        return self._policy.probabilities(observations)

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return self._policy.first_memory(count, rng)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        self._queries += 1
        if masks is not None and self._queries.bit_count() == 1:  # ever more rarely
            count = min(64, 1 + 2**18 // (observations[0].size + masks[0].size))
            rows = np.arange(count) * len(observations) // count
            once, again = (
                ask(self._policy, observations[rows], masks[rows], memory[rows], rng) for _ in range(2)
            )
            if not np.allclose(once[0], again[0], rtol=0, atol=1e-6):
                raise NotListable
        return self._policy.decide(observations, masks, memory, rng)


class _Repeatable(FunctionPolicy):
    """A function that draws its action would otherwise be scored, "exactly", on one lucky draw."""

    def __init__(self, policy: FunctionPolicy) -> None:
        super().__init__(policy.function, policy.actions)
        self._repeats = 512

    def choices(self, observations: Array) -> list[int]:
        before = _global_generators()
        chosen = super().choices(observations)
        for _ in range(max(1, self._repeats // len(observations))):
            if super().choices(observations[::-1])[::-1] != chosen:
                raise NotListable
        if _global_generators() != before:
            raise NotListable
        self._repeats = max(32, self._repeats // 2)
        return chosen


def _global_generators() -> tuple[Any, ...]:
    state: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    return random.getstate(), [np.asarray(part).tobytes() for part in state["state"].values()]
