"""Tianshou's policies, as they act in a test step."""

from typing import Any

import numpy as np
import torch
from tianshou.algorithm.algorithm_base import Algorithm
from tianshou.algorithm.algorithm_base import Policy as TianshouPolicy
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.multiagent.marl import MultiAgentPolicy
from tianshou.data import Batch

from solvedgym.core.errors import InvalidModel, unknown
from solvedgym.core.outputs import evaluating
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Floats


def adapt(player: Any, actions: int, deterministic: bool, agent: str | None) -> Policy | None:
    policy = player.policy if isinstance(player, Algorithm) else player
    if not isinstance(policy, TianshouPolicy):
        return None
    in_team = isinstance(policy, MultiAgentPolicy)
    if in_team:
        if agent not in policy.policies:
            raise unknown("agent", agent, policy.policies)
        policy = policy.policies[agent]

    def probabilities(observations: Any) -> Floats:
        if in_team and isinstance(observations, dict) and "observation" in observations:
            # A game without PettingZooEnv, which renames these.
            observations = {"obs": observations["observation"], "mask": observations["action_mask"] == 1}
        batch = Batch(obs=_as_numpy(observations), info=Batch())
        with evaluating(policy):
            result = policy(batch)
        if result.get("state") is not None:
            raise InvalidModel(
                "This Tianshou policy has a state. Give its network to sg.Policy.from_logits, with `memory`."
            )
        return _chances(policy, batch, result, actions, deterministic)

    return Policy.from_probabilities(probabilities)


def _as_numpy(data: Any) -> Any:
    return (
        {key: _as_numpy(each) for key, each in data.items()} if isinstance(data, dict) else np.asarray(data)
    )


def _chances(policy: Any, batch: Any, result: Any, actions: int, deterministic: bool) -> Floats:
    distribution = result.get("dist")
    if isinstance(distribution, torch.distributions.Categorical):
        chances: Floats = distribution.probs.double().cpu().numpy()
        if deterministic or getattr(policy, "deterministic_eval", False):
            return one_hot(chances.argmax(axis=1), actions)
        chances /= chances.sum(axis=1, keepdims=True)
        return chances
    chances = one_hot(policy.map_action(result.act), actions)
    if deterministic or not isinstance(policy, DiscreteQLearningPolicy):
        return chances
    legal = np.asarray(getattr(batch.obs, "mask", np.ones_like(chances))) != 0
    epsilon: float = policy.eps_inference
    return (1 - epsilon) * chances + epsilon * legal / legal.sum(axis=1, keepdims=True)  # type: ignore[no-any-return]
