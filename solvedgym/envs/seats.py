"""The options `equal_seats` and `mask_in_observation` of the PettingZoo games."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from pettingzoo import AECEnv
from pettingzoo.utils.wrappers.base import BaseWrapper
from pettingzoo.utils.wrappers.base_parallel import BaseParallelWrapper

from solvedgym.core.types import Array
from solvedgym.envs.masks import space_with_mask, with_mask
from solvedgym.envs.spaces import action_index, flat_box


class Seats:
    """Each agent's spaces under the options, to mix into a PettingZoo wrapper (this class first).

    With `equal_seats`, observations and masks are padded with zeros, and an added action plays action 0.
    """

    env: Any

    def __init__(self, env: Any, equal_seats: bool, mask_in_observation: bool) -> None:
        super().__init__(env)  # type: ignore[call-arg]
        self.mask_in_observation = mask_in_observation
        boxes = {agent: env.observation_space(agent) for agent in env.possible_agents}
        counts = {agent: int(env.action_space(agent).n) for agent in env.possible_agents}
        if equal_seats:
            width = max(len(box.low) for box in boxes.values())
            low = np.min([_padded(box.low, width) for box in boxes.values()], axis=0)
            high = np.max([_padded(box.high, width) for box in boxes.values()], axis=0)
            boxes = {agent: flat_box(low, high) for agent in boxes}
            counts = dict.fromkeys(counts, max(counts.values()))
        self._widths, self._counts = {agent: len(box.low) for agent, box in boxes.items()}, counts
        self.action_spaces: dict[str, Any] = {agent: Discrete(count) for agent, count in counts.items()}
        self.observation_spaces: dict[str, Any] = {
            agent: space_with_mask(box, counts[agent]) if mask_in_observation else box
            for agent, box in boxes.items()
        }

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def outer_observation(self, agent: str, observation: Array, mask: Array) -> Any:
        padded = _padded(observation, self._widths[agent])
        return with_mask(padded, self.outer_mask(agent, mask)) if self.mask_in_observation else padded

    def outer_mask(self, agent: str, mask: Array) -> Array:
        return _padded(mask, self._counts[agent])

    def inner_action(self, agent: str, action: Any) -> int:
        index = action_index(action, self._counts[agent])
        return index if index < self.env.action_space(agent).n else 0

    def _outer_infos(self, infos: dict[str, Any]) -> dict[str, Any]:
        return {
            agent: info | {"action_mask": self.outer_mask(agent, info["action_mask"])}
            for agent, info in infos.items()
        }


class ParallelSeats(Seats, BaseParallelWrapper[str, Any, Any]):
    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._outer_observations(observations, infos), self._outer_infos(infos)

    def step(self, actions: dict[str, Any]) -> Any:
        if isinstance(actions, Mapping):  # the game itself explains anything else
            actions = {
                each: self.inner_action(each, actions[each]) for each in self.agents if each in actions
            }
        observations, *outcome, infos = self.env.step(actions)
        return self._outer_observations(observations, infos), *outcome, self._outer_infos(infos)

    def _outer_observations(self, observations: dict[str, Array], infos: dict[str, Any]) -> dict[str, Any]:
        return {
            agent: self.outer_observation(agent, observation, infos[agent]["action_mask"])
            for agent, observation in observations.items()
        }


class AECSeats(Seats, BaseWrapper[str, Any, Any]):
    _known: tuple[Any, dict[str, Any]] = (None, {})  # the game's latest infos, and the same padded

    @property
    def infos(self) -> dict[str, Any]:  # type: ignore[override]
        inner = self.env.infos
        if self._known[0] is not inner or len(self._known[1]) != len(inner):
            self._known = inner, self._outer_infos(inner)
        return self._known[1]

    def observe(self, agent: str) -> Any:
        info = self.env.infos.get(agent)  # an agent that has left has none
        mask = np.ones(self.env.action_space(agent).n, np.int8) if info is None else info["action_mask"]
        return self.outer_observation(agent, self.env.observe(agent), mask)

    def step(self, action: Any) -> None:
        self.env.step(None if action is None else self.inner_action(self.agent_selection, action))


def with_options(game: Any, equal_seats: bool, mask_in_observation: bool) -> Any:
    if not (equal_seats or mask_in_observation):
        return game
    return (AECSeats if isinstance(game, AECEnv) else ParallelSeats)(game, equal_seats, mask_in_observation)


def _padded(row: Array, width: int) -> Array:
    padded = np.zeros(width, dtype=row.dtype)
    padded[: len(row)] = row
    return padded
