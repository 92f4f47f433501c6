"""A policy's returns over sampled episodes."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from solvedgym.agents.adapters import FunctionPolicy
from solvedgym.evaluation.exact import episode_steps
from solvedgym.evaluation.queries import ask
from solvedgym.models.policy import Policy
from solvedgym.models.process import Process, pick
from solvedgym.models.types import Array, Floats

DEFAULT_EPISODES = 2000


def sampled_returns(process: Process, policy: Policy, episodes: int, rng: np.random.Generator) -> Floats:
    """The return of each of `episodes` episodes, played side by side."""
    width = process.low.nbytes + 16 * process.actions
    # A function may remember its past calls, so it gets one episode after another.
    size = 1 if isinstance(policy, FunctionPolicy) else max(1, min(8192, 2**24 // width))
    counts = [min(size, episodes - done) for done in range(0, episodes, size)]
    return np.concatenate([_play(process, policy, count, rng) for count in counts])


def _play(process: Process, policy: Policy, count: int, rng: np.random.Generator) -> Floats:
    states, memory = process.first(rng.random(count)), policy.first_memory(count, rng)
    returns, running = np.zeros(count), np.arange(count)
    for _ in episode_steps():
        choices, memory = ask(policy, process.observe(states), process.legal(states), memory, rng)
        actions = pick(choices, rng.random(len(states)))
        outcomes = process.sample(states, actions, rng.random(len(states)))
        states, rewards, ended = process.advance(states, actions, outcomes)
        returns[running] += rewards
        if ended.all():
            break
        if ended.any():
            states, memory, running = states[~ended], memory[~ended], running[~ended]
    return returns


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
