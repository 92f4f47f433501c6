"""The rollout loop of each library's interface, in one form."""

from abc import ABC, abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from solvedgym.core import trees
from solvedgym.core.errors import InvalidModel
from solvedgym.evaluation.play import wrappers
from solvedgym.evaluation.play.stack import Stack

Agent = str | None  # None outside PettingZoo
#: The observation and info of each agent that moves now. It is empty once the episode is over.
Turn = dict[Agent, tuple[Any, Any]]


class Loop(ABC):
    width = 1  # how many environments a step moves

    def __init__(self, env: Any, agents: list[Agent]) -> None:
        self.env, self.agents = env, agents

    @abstractmethod
    def reset(self) -> Turn: ...

    @abstractmethod
    def step(self, actions: dict[Agent, Any]) -> Turn: ...

    def action_space(self, agent: Agent) -> Any:
        return self.env.action_space if agent is None else self.env.action_space(agent)

    def actions(self, agent: Agent) -> int:
        """How many there are; 0 unless they are numbered from 0."""
        space = self.action_space(agent)
        return int(space.n) if isinstance(space, gym.spaces.Discrete) and space.start == 0 else 0


class _Gymnasium(Loop):
    def reset(self) -> Turn:
        return {None: self.env.reset()}

    def step(self, actions: dict[Agent, Any]) -> Turn:
        observation, _, terminated, truncated, info = self.env.step(actions[None])
        return {} if terminated or truncated else {None: (observation, info)}


class _Parallel(Loop):
    def reset(self) -> Turn:
        return self._turn(*self.env.reset())

    def step(self, actions: dict[Agent, Any]) -> Turn:
        observations, _, terminated, truncated, infos = self.env.step(actions)
        return {} if any(terminated.values()) or any(truncated.values()) else self._turn(observations, infos)

    def _turn(self, observations: Any, infos: Any) -> Turn:
        return {agent: (observations[agent], infos.get(agent, {})) for agent in self.env.agents}


class _InTurns(Loop):
    def reset(self) -> Turn:
        self.env.reset()
        return self._turn()

    def step(self, actions: dict[Agent, Any]) -> Turn:
        self.env.step(*actions.values())
        return self._turn()

    def _turn(self) -> Turn:
        observation, _, terminated, truncated, info = self.env.last()
        return {} if terminated or truncated else {self.env.agent_selection: (observation, info)}


class _Batch(Loop):
    """The first member is played, and the others take its actions. In a game, each agent has a row."""

    def __init__(self, env: Any, agents: list[Agent]) -> None:
        super().__init__(env, agents)
        self.width, self._gymnasium = env.num_envs, isinstance(env, gym.vector.VectorEnv)

    def action_space(self, agent: Agent) -> Any:
        return (
            self.env.single_action_space
            if self._gymnasium and self.agents == [None]
            else self.env.action_space
        )

    def reset(self) -> Turn:
        return self._turn(*self.env.reset()) if self._gymnasium else self._turn(self.env.reset(), [])

    def step(self, actions: dict[Agent, Any]) -> Turn:
        rows = [actions[agent] for agent in self.agents] * (self.width // len(self.agents))
        observations, _, *ends, infos = self.env.step(np.array(rows))
        return {} if any(end[0] for end in ends) else self._turn(observations, infos)

    def _turn(self, observations: Any, infos: Any) -> Turn:
        def info(row: int) -> Any:
            if isinstance(infos, dict):
                return {"action_mask": infos["action_mask"][row]} if "action_mask" in infos else {}
            return infos[row] if len(infos) else {}

        return {agent: (trees.take(observations, row), info(row)) for row, agent in enumerate(self.agents)}


def loop_of(stack: Stack) -> Loop:
    env = stack.env
    agents = list(stack.base.possible_agents) if stack.is_game else [None]
    if wrappers.is_batch(env):
        return _Batch(env, agents)
    for interface, kind in ((gym.Env, _Gymnasium), (ParallelEnv, _Parallel), (AECEnv, _InTurns)):
        if isinstance(env, interface) and (kind is _Gymnasium) != stack.is_game:
            return kind(env, agents)
    raise InvalidModel(
        f"{type(env).__name__} has none of the interfaces of Gymnasium, PettingZoo or Stable-Baselines3, so "
        "episodes cannot be played through it."
    )
