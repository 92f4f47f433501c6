"""Both seats of a zero-sum game, for PettingZoo."""

from typing import Any

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from solvedgym.core.types import Array
from solvedgym.envs.games import GameShell, in_turns
from solvedgym.envs.rendering import Step
from solvedgym.envs.spaces import flat_box
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.opponent import STAGE, STATE


class ZeroSumParallel(GameShell, ParallelEnv[str, Array, Any]):
    """`state()` is the hidden state and the time left, for critics that are trained centrally."""

    def __init__(self, model: ZeroSumPOSG, render_mode: str | None = None) -> None:
        views = dict(zip(AGENTS, model.shown, strict=True))
        spaces = {agent: flat_box(view.low, view.high) for agent, view in views.items()}
        super().__init__(model, spaces, {agent: view.actions for agent, view in views.items()}, render_mode)
        ends = np.zeros(1 + len(model.start), dtype=np.float32)
        self.state_space = flat_box(ends, ends + 1)
        self._seat = model.process()
        self._rng = np.random.default_rng()
        self._state = self._seat.play.first(0.0)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        self.set_state(self._seat.play.first(self._rng.random()))
        return self._seen()

    def step(self, actions: dict[str, Any]) -> Any:
        first, second = self.chosen(actions)
        after, reward, _ = self._seat.play.step(self._state, first, second, self._rng.random())
        self._state = tuple(after)
        rewards = reward, 0.0 - reward
        self.trail.append(Step(self._state, (first, second), rewards[self._seat.player]))
        ended = after[STAGE] == self._seat.play.horizon
        if ended:
            self.agents = []
        observations, infos = self._seen()
        by_agent = dict(zip(AGENTS, rewards, strict=True))
        return observations, by_agent, dict.fromkeys(AGENTS, ended), dict.fromkeys(AGENTS, False), infos

    def state(self) -> Array:
        row: Array = np.zeros_like(self.state_space.low)
        row[0], row[1 + self._state[STATE]] = 1 - self._state[STAGE] / self._seat.play.horizon, 1
        return row

    def get_state(self) -> tuple[int, ...]:
        """An immutable snapshot, hidden parts included. The random generator is not part of it."""
        return self._state

    def set_state(self, state: tuple[int, ...]) -> None:
        """Go on from a snapshot that `get_state` gave."""
        self._state = state
        self.agents = list(AGENTS) if state[STAGE] < self._seat.play.horizon else []
        self.trail.clear()
        self.trail.append(Step(state))

    def subject(self) -> Any:
        return self._seat

    def _seen(self) -> tuple[dict[str, Array], dict[str, Any]]:
        play = self._seat.play
        observations = {agent: play.observe(self._state, player) for player, agent in enumerate(AGENTS)}
        masks = (np.ones(actions, dtype=np.int8) for actions in play.model.actions)
        return observations, {agent: {"action_mask": mask} for agent, mask in zip(AGENTS, masks, strict=True)}


def zero_sum_aec(model: ZeroSumPOSG, render_mode: str | None = None) -> AECEnv[str, Any, Any]:
    return in_turns(ZeroSumParallel(model, render_mode))
