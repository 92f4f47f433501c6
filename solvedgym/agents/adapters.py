"""Anything that plays, seen through the Policy interface."""

import sys
from typing import Any

import numpy as np

from solvedgym.agents.libraries import choice
from solvedgym.agents.predictors import PredictPolicy
from solvedgym.agents.training import is_baseline
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.function_policy import FunctionPolicy
from solvedgym.core.policy import Policy, UniformPolicy, one_hot
from solvedgym.core.returns.queries import ask
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats


def as_policy(player: Any, actions: int, deterministic: bool = False, agent: str | None = None) -> Policy:
    """A Solution, Policy, Stable-Baselines3 model, anything with `predict`, a function or "random"."""
    if isinstance(player, Solution):
        return player.policy if agent is None else player.policies.get(agent, player.policy)
    if isinstance(player, Policy) and _has_our_predict(player):
        return Mode(player, actions) if deterministic and player.tag is None else player
    if isinstance(player, str) and player in ("random", "uniform"):
        return UniformPolicy(actions)
    if isinstance(player, type):
        raise InvalidModel(f"A policy must be an instance of {player.__name__}, not the class itself.")
    # Whoever holds such a model has imported its library already; nobody else should pay for torch.
    if "stable_baselines3" in sys.modules:
        from solvedgym.agents import networks

        if (policy := networks.adapt(player, actions, deterministic)) is not None:
            return policy
    if (policy := choice.adapt(player, actions, deterministic, agent)) is not None:
        return policy
    if hasattr(player, "predict"):
        return PredictPolicy(player, actions, deterministic)
    if "torch" in sys.modules and isinstance(player, sys.modules["torch"].nn.Module):
        raise InvalidModel(
            "A torch module does not say whether it gives logits, probabilities or action values. Wrap it "
            "in sg.Policy.from_logits or sg.Policy.from_probabilities; for action values, use from_logits "
            "and deterministic=True."
        )
    if callable(player):
        return FunctionPolicy(player, actions)
    raise InvalidModel(
        "A policy must be a Solution, a Policy, a Stable-Baselines3 model, a function from an "
        f'observation to an action, or "random", not {shown(player)}.'
    )


def _has_our_predict(policy: Policy) -> bool:
    """A user's own `predict` may play otherwise than the distributions say."""
    return type(policy).predict is Policy.predict or (policy.tag is not None and policy._trusted)


def as_opponent(player: Any, actions: int, agent: str) -> Policy:
    """As `as_policy`, for a seat inside the environment. A model plays behind its own VecNormalize."""
    policy = as_policy(player, actions, agent=agent)
    normaliser = player.get_vec_normalize_env() if is_baseline(player) else None
    return Normalised(policy, normaliser) if normaliser is not None and normaliser.norm_obs else policy


class _Wrapper(Policy):
    policy: Policy

    @property
    def _trusted(self) -> bool:
        return self.policy._trusted

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        return self.policy.first_memory(count, rng)


class Normalised(_Wrapper):
    """It keeps a VecNormalize's running statistics and not the wrapper, which cannot be copied whole."""

    def __init__(self, policy: Policy, normaliser: Any) -> None:
        self.policy, self._moments = policy, normaliser.obs_rms
        self._epsilon, self._clip = normaliser.epsilon, normaliser.clip_obs

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        if np.shape(observations)[1:] != np.shape(getattr(self._moments, "mean", 0.0)):
            raise InvalidModel("The opponent was trained on other observations than those of its seat.")
        scaled = (observations - self._moments.mean) / np.sqrt(self._moments.var + self._epsilon)
        return self.policy.decide(scaled.clip(-self._clip, self._clip).astype(np.float32), masks, memory, rng)


class Mode(_Wrapper):
    """A policy's most likely action, and the first of them in a tie."""

    def __init__(self, policy: Policy, actions: int) -> None:
        self.policy, self.actions, self.private_randomness = policy, actions, policy.private_randomness

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        assert masks is not None
        probabilities, memory = ask(self.policy, observations, masks, memory, rng)
        return one_hot(probabilities.argmax(axis=1), self.actions), memory
