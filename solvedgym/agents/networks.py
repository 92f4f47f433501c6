"""Stable-Baselines3 and sb3-contrib networks as Policies, with their exact action probabilities."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy

from solvedgym.models.errors import InvalidModel
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.types import Array, Floats


def adapt(player: object, actions: int, deterministic: bool) -> Policy | None:
    """The Policy of a model or of its network; None for anything else."""
    network: Any = player.policy if isinstance(player, BaseAlgorithm) else player
    if not isinstance(network, BasePolicy):
        return None
    if getattr(network.action_space, "n", None) != actions:
        raise InvalidModel(
            f"The agent was built for actions {network.action_space}, but this seat has {actions} actions."
        )
    kind = _RecurrentPolicy if hasattr(network, "lstm_hidden_state_shape") else _NetworkPolicy
    return kind(network, actions, deterministic)


class _NetworkPolicy(Policy):
    def __init__(self, network: Any, actions: int, deterministic: bool) -> None:
        self.network, self.actions = network, actions
        # Value-based agents have no distribution: their policy is the argmax.
        self.stochastic = hasattr(network, "get_distribution")
        self.deterministic = deterministic

    def probabilities(self, observations: Array) -> Floats:
        memory = self.first_memory(len(observations), self._rng)
        return self.decide(observations, None, memory, self._rng)[0]

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        expected = self.network.observation_space.shape
        if observations.shape[1:] != expected:
            raise InvalidModel(
                f"The agent was built for observations of shape {expected}, but this environment's are "
                f"{observations.shape[1:]}. Use the keywords and wrappers that it was trained with."
            )
        training = self.network.training
        self.network.set_training_mode(False)
        try:
            with torch.no_grad():
                tensor = torch.tensor(observations, device=self.network.device)
                if not self.stochastic:
                    chosen = self.network._predict(tensor, deterministic=True)
                    return one_hot(chosen.cpu().numpy().reshape(-1), self.actions), memory
                distribution, memory = self._distribution(tensor, masks, memory)
                probabilities = distribution.distribution.logits.cpu().double().softmax(dim=1).numpy()
        finally:
            self.network.set_training_mode(training)
        if self.deterministic:
            return one_hot(probabilities.argmax(axis=1), self.actions), memory
        return probabilities, memory

    def _distribution(self, tensor: torch.Tensor, masks: Array | None, memory: Array) -> tuple[Any, Array]:
        distribution = self.network.get_distribution(tensor)
        if masks is not None and hasattr(distribution, "apply_masking"):
            distribution.apply_masking(masks.astype(np.bool_))
        return distribution, memory


class _RecurrentPolicy(_NetworkPolicy):
    """Its memory is the LSTM's two states, flattened."""

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        layers, _, width = self.network.lstm_hidden_state_shape
        return np.zeros((count, 2 * layers * width), dtype=np.float32)

    def _distribution(self, tensor: torch.Tensor, masks: Array | None, memory: Array) -> tuple[Any, Array]:
        layers, _, width = self.network.lstm_hidden_state_shape
        count, device = len(memory), tensor.device
        states = torch.tensor(memory, device=device).reshape(count, 2, layers, width).permute(1, 2, 0, 3)
        starts = torch.zeros(count, device=device)
        distribution, after = self.network.get_distribution(tensor, tuple(states.contiguous()), starts)
        return distribution, torch.stack(after).permute(2, 0, 1, 3).reshape(count, -1).cpu().numpy()
