"""Many episodes of a zero-sum game in one array, with both seats."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.types import Array
from solvedgym.envs.draws import Draws, seeds_of
from solvedgym.envs.spaces import action_indices, flat_box
from solvedgym.models.keywords import make_model
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.opponent import STAGE, STATE

ByAgent = dict[str, Array]


def make_vec(game: Any, num_envs: int = 1, **keywords: Any) -> "ZeroSumVectorEnv":
    """A vector environment with both seats: PettingZoo's parallel interface, with a row for each episode.

    Args:
        game: The id of a zero-sum POSG, to go with `keywords`, or its model.
        num_envs: The number of episodes that are played at once.
        **keywords: Those of `gym.make`.

    Returns:
        An environment with `reset`, `step`, `state` and `agents`, whose dicts by agent hold arrays. All
        its episodes end on the same step; then call `reset`.
    """
    if keywords and not isinstance(game, str):
        raise InvalidModel("Keywords go with an id. Give an id with keywords, or a model without them.")
    model = make_model(game, **keywords) if isinstance(game, str) else game
    if type(model) is not ZeroSumPOSG:
        raise InvalidModel(f"game must be the id or the model of a zero-sum POSG, not {shown(game)}.")
    return ZeroSumVectorEnv(model, num_envs)


class ZeroSumVectorEnv:
    """Row i equals a PettingZoo environment with seed + i. All episodes end together; then call `reset`."""

    def __init__(self, model: ZeroSumPOSG, num_envs: int) -> None:
        self.model, self.num_envs = model, checks.whole(num_envs, "num_envs", 1)
        self._seat = model.process()
        self._views = dict(zip(AGENTS, model.shown, strict=True))
        each = 4096 + 16 * self._seat.play.slots + 6 * sum(view.low.nbytes for view in model.views)
        limits.require("memory", self.num_envs * each, f"A batch of {self.num_envs:,} environments")
        self.possible_agents = list(AGENTS)
        self.agents: list[str] = []
        self._observation_spaces = {name: flat_box(view.low, view.high) for name, view in self._views.items()}
        self._action_spaces = {name: Discrete(view.actions) for name, view in self._views.items()}
        ends = np.zeros(1 + len(model.start), dtype=np.float32)
        self.single_state_space = flat_box(ends, ends + 1)
        self._draws, self._all = Draws(self.num_envs), np.arange(self.num_envs)
        self._states: Array | None = None

    def single_observation_space(self, agent: str) -> Any:
        return self._observation_spaces[agent]

    def single_action_space(self, agent: str) -> Any:
        return self._action_spaces[agent]

    def reset(self, seed: Any = None, options: Any = None) -> tuple[ByAgent, dict[str, Any]]:
        if seed is not None:
            self._draws.seed(seeds_of(seed, self.num_envs))
        self._states = self._seat.first(self._draws.take(self._all))
        self.agents = list(AGENTS)
        return self._seen(self._states)

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, dict[str, Any]]:
        if self._states is None or not self.agents:
            raise InvalidModel("No episode is running. Call reset() first.")
        if not hasattr(actions, "keys") or any(agent not in actions for agent in AGENTS):
            raise InvalidModel(
                f"step needs a dict of actions for {' and '.join(AGENTS)}, not {shown(actions)}."
            )
        first, second = (
            action_indices(actions[agent], self.num_envs, view.actions) for agent, view in self._views.items()
        )
        play = self._seat.play
        choices = np.ravel_multi_index((self._states[:, STATE], first, second), self.model.rewards.shape)
        moves = play.draw_many(choices, self._draws.take(self._all))
        self._states, rewards, _ = play.step_many(self._states, choices, moves)
        ended = self._states[0, STAGE] == self.model.horizon
        if ended:
            self.agents = []
        observations, infos = self._seen(self._states)
        terminated, truncated = (
            {agent: np.full(self.num_envs, flag) for agent in AGENTS} for flag in (ended, False)
        )
        return observations, {AGENTS[0]: rewards, AGENTS[1]: 0.0 - rewards}, terminated, truncated, infos

    def state(self) -> Array:
        """The time left and the one-hot hidden state, for critics that are trained centrally."""
        if self._states is None:
            raise InvalidModel("No episode is running. Call reset() first.")
        rows = np.zeros((self.num_envs, 1 + len(self.model.start)), dtype=np.float32)
        rows[:, 0] = 1 - self._states[0, STAGE] / self.model.horizon
        rows[self._all, 1 + self._states[:, STATE]] = 1
        return rows

    def close(self) -> None:
        pass

    def _seen(self, states: Array) -> tuple[ByAgent, dict[str, Any]]:
        observations = {agent: self._seat.play.observe_many(states, at) for at, agent in enumerate(AGENTS)}
        infos = {
            agent: {"action_mask": np.ones((self.num_envs, view.actions), dtype=np.int8)}
            for agent, view in self._views.items()
        }
        return observations, infos
