"""Anything that plays, seen through the Policy interface."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.function_policy import FunctionPolicy
from solvedgym.models.policy import Policy, UniformPolicy
from solvedgym.models.solution import Solution
from solvedgym.models.types import Array, Floats


def as_policy(player: Any, actions: int, deterministic: bool = False, agent: str | None = None) -> Policy:
    """A Solution, Policy, Stable-Baselines3 model, function or "random", as a Policy."""
    if isinstance(player, Solution):
        return player.policy if agent is None else player.policies.get(agent, player.policy)
    if isinstance(player, Policy):
        return player
    if isinstance(player, str) and player in ("random", "uniform"):
        return UniformPolicy(actions)
    # Whoever holds such a model has imported its library already; nobody else should pay for torch.
    if "stable_baselines3" in sys.modules:
        from solvedgym.agents import networks

        if (policy := networks.adapt(player, actions, deterministic)) is not None:
            return policy
    if isinstance(player, type):
        raise InvalidModel(f"A policy must be an instance of {player.__name__}, not the class itself.")
    if hasattr(player, "predict"):
        return FunctionPolicy(lambda seen: player.predict(seen, deterministic=deterministic)[0], actions)
    if "torch" in sys.modules and isinstance(player, sys.modules["torch"].nn.Module):
        raise InvalidModel(
            "A torch module does not say whether it gives logits, probabilities or action values. Wrap it "
            "in an sg.Policy that gives probabilities, or in a function from an observation to an action."
        )
    if callable(player):
        return FunctionPolicy(player, actions)
    raise InvalidModel(
        "A policy must be a Solution, a Policy, a Stable-Baselines3 model, a function from an "
        f'observation to an action, or "random", not {shown(player)}.'
    )


class Transformed(Policy):
    """A policy that sees each observation through a function."""

    def __init__(self, policy: Policy, transform: Callable[[Array], Any]) -> None:
        self.policy, self.transform = policy, transform
        self.private_randomness = policy.private_randomness

    def probabilities(self, observations: Array) -> Floats:
        return self.policy.probabilities(self._seen(observations))

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return self.policy.first_memory(count, rng)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        return self.policy.decide(self._seen(observations), masks, memory, rng)

    def _seen(self, observations: Array) -> Array:
        return np.stack([self.transform(row) for row in observations.copy()])
