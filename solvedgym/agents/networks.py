"""Stable-Baselines3 and sb3-contrib networks as Policies, with their exact action probabilities."""

import inspect
from functools import cached_property
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Dict
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy

from solvedgym.agents.predictors import PredictPolicy
from solvedgym.core.errors import InvalidModel
from solvedgym.core.outputs import evaluating
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats

_LIBRARIES = ("stable_baselines3", "sb3_contrib", "torch")


def adapt(player: Any, actions: int, deterministic: bool) -> Policy | None:
    """The Policy of a model or of its network; None for anything else."""
    network: Any = player.policy if isinstance(player, BaseAlgorithm) else player
    if not isinstance(network, BasePolicy):
        return None
    counted = getattr(network.action_space, "n", 0)
    if counted != actions:
        seat = f"{actions} actions" if actions else "another kind"
        raise InvalidModel(
            f"The agent was built for actions {network.action_space}, but this seat has {seat}."
        )
    if not _is_stock(player.predict):
        return PredictPolicy(player, actions, deterministic)
    if not (actions and _is_stock(network.predict) and _is_stock(network._predict)):
        return PredictPolicy(network, actions, deterministic)  # without DQN's exploration, as below
    kind = _RecurrentPolicy if hasattr(network, "lstm_hidden_state_shape") else _NetworkPolicy
    return kind(network, actions, deterministic)


def _is_stock(thing: Any) -> bool:
    """Whether a method or class is the library's own, and not a user's."""
    code = getattr(thing, "__func__", thing)
    return not hasattr(code, "__wrapped__") and str(getattr(code, "__module__", "")).startswith(_LIBRARIES)


class _NetworkPolicy(Policy):
    def __init__(self, network: Any, actions: int, deterministic: bool) -> None:
        self.network, self.actions = network, actions
        # Value-based agents have no distribution: their policy is the argmax.
        self.stochastic = hasattr(network, "get_distribution")
        self.deterministic = deterministic
        self.reads_masks = hasattr(getattr(network, "action_dist", None), "apply_masking")

    @cached_property
    def _trusted(self) -> bool:
        """A user's own layer or hook may draw or remember."""
        return all(
            _is_stock(type(each)) and not (each._forward_hooks or each._forward_pre_hooks)
            for each in self.network.modules()
        ) and not any(map(inspect.isfunction, vars(self.network).values()))

    def _tensors(self, observations: Any) -> Any:
        space = self.network.observation_space
        if isinstance(observations, dict) and isinstance(space, Dict):
            return self.network.obs_to_tensor(observations)[0]
        shape = getattr(observations, "shape", None)
        if shape is None or shape[1:] != space.shape:
            expected = "in a dict" if space.shape is None else f"of shape {space.shape}"
            raise InvalidModel(
                f"The agent was built for observations {expected}, but this environment's are "
                f"{'in a dict' if shape is None else shape[1:]}. Use the keywords and wrappers that it was "
                "trained with."
            )
        if _is_stock(self.network.obs_to_tensor):
            return torch.tensor(observations, device=self.network.device)
        return self.network.obs_to_tensor(observations)[0]

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        tensor = self._tensors(observations)
        with evaluating(self.network):
            if not self.stochastic:
                chosen = self.network._predict(tensor, deterministic=True)
                return one_hot(chosen.cpu().numpy().reshape(-1), self.actions), memory
            distribution, memory = self._distribution(tensor, masks, memory)
            probabilities = distribution.distribution.logits.cpu().double().softmax(dim=1).numpy()
        if self.deterministic:
            return one_hot(probabilities.argmax(axis=1), self.actions), memory
        return probabilities, memory

    def _distribution(self, tensor: Any, masks: Array | None, memory: Array) -> tuple[Any, Array]:
        distribution = self.network.get_distribution(tensor)
        if masks is not None and self.reads_masks:
            distribution.apply_masking(masks.astype(np.bool_))
        return distribution, memory


class _RecurrentPolicy(_NetworkPolicy):
    """Its memory is the LSTM's two states, flattened."""

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        layers, _, width = self.network.lstm_hidden_state_shape
        return np.zeros((count, 2 * layers * width), dtype=np.float32)

    def _distribution(self, tensor: Any, masks: Array | None, memory: Array) -> tuple[Any, Array]:
        layers, _, width = self.network.lstm_hidden_state_shape
        count, device = len(memory), self.network.device
        states = torch.tensor(memory, device=device).reshape(count, 2, layers, width).permute(1, 2, 0, 3)
        starts = torch.zeros(count, device=device)
        distribution, after = self.network.get_distribution(tensor, tuple(states.contiguous()), starts)
        return distribution, torch.stack(after).permute(2, 0, 1, 3).reshape(count, -1).cpu().numpy()
