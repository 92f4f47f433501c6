"""Returns of several agents over sampled PettingZoo episodes."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from solvedgym.models.policy import Policy
from solvedgym.models.process import pick
from solvedgym.models.returns.queries import ask
from solvedgym.models.types import Array, Floats


def sampled_game_returns(
    env: Any, policies: Mapping[str, Policy], episodes: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Each agent's return in each episode, on a copy of a PettingZoo environment."""
    env = copy.deepcopy(env)
    returns = {agent: np.zeros(episodes) for agent in env.possible_agents}
    memory: dict[str, Array] = {}

    def act(agent: str, observation: Array, info: dict[str, Any]) -> int:
        mask = info["action_mask"][None]
        choices, memory[agent] = ask(policies[agent], observation[None], mask, memory[agent], rng)
        return int(pick(choices, rng.random(1))[0])

    for episode in range(episodes):
        memory.update({agent: policy.first_memory(1, rng) for agent, policy in policies.items()})
        seen = env.reset(seed=int(rng.integers(2**63)) if episode == 0 else None)
        if isinstance(env, ParallelEnv):
            observations, infos = seen
            while env.agents:
                actions = {agent: act(agent, observations[agent], infos[agent]) for agent in env.agents}
                observations, rewards, _, _, infos = env.step(actions)
                for agent, reward in rewards.items():
                    returns[agent][episode] += reward
        else:
            for agent in env.agent_iter():
                observation, reward, terminated, truncated, info = env.last()
                returns[agent][episode] += reward
                env.step(None if terminated or truncated else act(agent, observation, info))
    return returns
