"""Asking a policy for its distributions, and making sure that they are distributions."""

from typing import Any

import numpy as np

from solvedgym.core import trees
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.policy import Policy
from solvedgym.core.returns.packing import NotListable, packed
from solvedgym.core.types import Array, Floats

__all__ = ["NotListable", "ask", "repeatable"]


def ask(
    policy: Policy, observations: Any, masks: Array, memory: Any, rng: np.random.Generator
) -> tuple[Floats, Any]:
    """The policy's distributions for a batch, and its next memory."""
    answer, memory = policy.decide(observations, masks, memory, rng)
    try:
        probabilities = trees.as_array(answer).astype(np.float64, copy=False)
    except (TypeError, ValueError, RuntimeError):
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
    """The policy, with its memory in one table of numbers. Raises NotListable if it draws by itself."""
    if policy.private_randomness:
        raise NotListable
    return packed(policy)
