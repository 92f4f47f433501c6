"""Tabular Q-learning: Watkins and Dayan, "Q-learning", without a discount and over legal actions."""

import random
from collections.abc import Iterator

import numpy as np

from solvedgym.agents.arena import Arena
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.types import Array, Floats
from solvedgym.envs.scalar import SolvedEnv


class _Row:
    """What is known at one observation. Only actions that were tried have a value."""

    __slots__ = ("legal", "values", "visits")

    def __init__(self, mask: Array) -> None:
        self.legal: list[int] = np.flatnonzero(mask).tolist()
        self.values: dict[int, float] = {}
        self.visits: dict[int, int] = {}

    def best(self) -> int:
        return max(self.values, key=self.values.__getitem__)

    def explore(self, epsilon: float, rng: random.Random) -> int:
        """Every action once, so that no initial value has to suit the scale of the rewards."""
        if len(self.values) < len(self.legal):
            return rng.choice([action for action in self.legal if action not in self.values])
        return rng.choice(self.legal) if rng.random() < epsilon else self.best()

    def update(self, action: int, target: float, decay: float) -> None:
        visits = self.visits[action] = self.visits.get(action, 0) + 1
        value = self.values.get(action, 0.0)
        self.values[action] = value + (target - value) * visits**-decay


class QTable(Policy):
    """Greedy where it has been, and random elsewhere."""

    def __init__(self, actions: int, dtype: np.dtype[np.generic]) -> None:
        self.actions, self.dtype = actions, dtype
        self.rows: dict[bytes, _Row] = {}

    def row(self, observation: Array, mask: Array) -> _Row:
        key = observation.tobytes()
        if key not in self.rows:
            size = (len(self.rows) + 1) * (len(key) + 600 + 8 * self.actions)
            limits.require("memory", size, "The table of q-learning", "Use an agent with a network.")
            self.rows[key] = _Row(mask)
        return self.rows[key]

    def probabilities(self, observations: Array) -> Floats:
        return self.decide(observations, None, np.zeros(0), self._rng)[0]

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        weights = np.ones((len(observations), self.actions)) if masks is None else masks.astype(np.float64)
        for at, observation in enumerate(observations.astype(self.dtype, copy=False)):
            if (row := self.rows.get(observation.tobytes())) is not None and row.values:
                weights[at] = 0
                weights[at, row.best()] = 1
        return weights / weights.sum(axis=1, keepdims=True), memory


def q_learning(
    arena: Arena, *, final_epsilon: float = 0.1, decay: float = 0.7
) -> Iterator[tuple[int, QTable]]:
    """Epsilon falls from 1 over half of the run, and an action's nth update has size n ** -decay."""
    env, rng = SolvedEnv(arena.model), random.Random(arena.stream(1))
    table = QTable(env.process.actions, env.process.low.dtype)
    steps = 0
    yield steps, table
    while steps < arena.steps:
        epsilon = max(final_epsilon, 1 - 2 * steps / arena.steps)
        observation, info = env.reset(seed=None if steps else arena.stream())
        row: _Row | None = table.row(observation, info["action_mask"])
        episode = []
        while row is not None and steps < arena.steps:
            action = row.explore(epsilon, rng)
            observation, reward, ended, _, info = env.step(action)
            following = None if ended else table.row(observation, info["action_mask"])
            episode.append((row, action, reward, following))
            row, steps = following, steps + 1
        # Last step first, so that one episode carries its final reward all the way back.
        for visited, action, reward, following in reversed(episode):
            if following is None:
                visited.update(action, reward, decay)
            elif following.values:
                visited.update(action, reward + following.values[following.best()], decay)
        yield steps, table
