"""The rules of both Gymnasium environments."""

from bisect import bisect_right
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.restart.counter import Counter
from solvedgym.models.restart.discounted import DiscountedGame
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.ladder import Ladder
from solvedgym.models.restart.runs import first_rounds


class HazingRules(Process):
    """A state is the hazing so far, in the ladder's units."""

    def __init__(self, game: Game, ladder: Ladder) -> None:
        self.game, self.ladder, self.actions = game, ladder, game.actions
        bits = ladder.ceiling.bit_length()
        self.low, self.high = np.zeros(1 + bits, dtype=np.float32), np.ones(1 + bits, dtype=np.float32)
        self._counter = Counter(bits, ladder.target)
        self._costs = np.array(ladder.costs, dtype=self._counter.dtype)
        self._needs = np.array(ladder.needs, dtype=self._counter.dtype)
        self._rewards = np.array([float(-cost) for cost in game.costs])

    def forfeit(self, total: int) -> float:
        """The reward for an action played too soon.

        It brings the return to twice the ladder's ceiling, so that failing early saves nothing.
        """
        unit = self.ladder.unit
        return (total - 2 * self.ladder.ceiling) * unit.numerator / unit.denominator

    def starts(self) -> tuple[Array, Floats]:
        return self._counter.rows(np.zeros(1, dtype=self._counter.dtype)), np.ones(1)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        totals, rewards = self._counter.counts(states), self._rewards[actions]
        early = totals < self._needs[actions]
        if early.any():
            distinct, which = np.unique(totals[early], return_inverse=True)
            rewards[early] = np.array([self.forfeit(total) for total in distinct.tolist()])[which]
        after = np.where(early, totals, totals + self._costs[actions])
        return self._counter.rows(after), rewards, early | (after >= self.ladder.target)

    def observe(self, states: Array) -> Array:
        return self._counter.features(self._counter.counts(states))

    def legal(self, states: Array) -> Array:
        return (self._counter.counts(states)[:, None] >= self._needs).view(np.int8)

    def facts(self, states: Array, actions: Ints) -> dict[str, Array]:
        return {"unstable": self._counter.counts(states) < self._needs[actions]}

    def single(self, row: Array) -> int:
        return int(self._counter.counts(row[None])[0])

    def row(self, state: int) -> Any:
        return self._counter.rows(np.array([state], dtype=self._counter.dtype))[0]

    def first_one(self, draw: float) -> int:
        return 0

    def step_one(self, state: int, action: int, draw: float) -> tuple[int, float, bool]:
        ladder = self.ladder
        if state < ladder.needs[action]:
            return state, self.forfeit(state), True
        after = state + ladder.costs[action]
        return after, self._rewards.item(action), after >= ladder.target

    def observe_one(self, state: int) -> Array:
        return self._counter.features_one(state)

    def legal_one(self, state: int) -> Array:
        return (self._needs <= state).view(np.int8)

    def facts_one(self, state: int, action: int) -> dict[str, Any]:
        return {"unstable": state < self.ladder.needs[action]}


class RestartRules(Process):
    """A state is the round of the present partnership, which stops counting at the last run.

    Chance outcome 1 ends the episode.
    """

    cyclic = True

    def __init__(self, model: DiscountedGame) -> None:
        self.game, self.actions = model, model.actions
        size = model.actions + 1 + model.round_bits
        self.low, self.high = np.zeros(size, dtype=np.float32), np.ones(size, dtype=np.float32)
        self._going_on, self._ending = float(model.discount), float(1 - model.discount)
        self._everything = np.ones(model.actions, dtype=np.int8)

    def called(self, rounds: Ints) -> Ints:
        """The action that the sequence calls for in each round."""
        begins, actions = self._schedule
        return actions[begins.searchsorted(rounds, side="right") - 1]

    def called_one(self, state: int) -> int:
        return self.game.runs[bisect_right(self._begins, state) - 1][0]

    @cached_property
    def last_round(self) -> int:
        return min(first_rounds(self.game.runs)[-1], (1 << self.game.round_bits) - 1)

    def starts(self) -> tuple[Array, Floats]:
        return np.zeros((1, 1), dtype=np.int64), np.ones(1)

    def chances(self, states: Array, actions: Ints) -> Floats:
        return np.tile([self._going_on, self._ending], (len(states), 1))

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        return (draws >= self._going_on).astype(np.int64)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        rounds = states[:, 0]
        called = self.called(rounds)
        after = np.minimum(rounds + 1, self.last_round) * (actions == called)
        return after[:, None], self.game.earned(actions, called), outcomes == 1

    def observe(self, states: Array) -> Array:
        observations = np.zeros((len(states), len(self.low)), dtype=np.float32)
        observations[np.arange(len(states)), self.called(states[:, 0])] = 1
        observations[:, self.actions :] = self._counter.features(states[:, 0])
        return observations

    def facts(self, states: Array, actions: Ints) -> dict[str, Array]:
        return {"deviated": actions != self.called(states[:, 0])}

    def single(self, row: Array) -> int:
        return int(row[0])

    def row(self, state: int) -> Any:
        return (state,)

    def first_one(self, draw: float) -> int:
        return 0

    def step_one(self, state: int, action: int, draw: float) -> tuple[int, float, bool]:
        called = self.called_one(state)
        after = min(state + 1, self.last_round) if action == called else 0
        return after, self.game.earned_one(action, called), draw >= self._going_on

    def observe_one(self, state: int) -> Array:
        observation = np.zeros(len(self.low), dtype=np.float32)
        observation[self.called_one(state)] = 1
        observation[self.actions :] = self._counter.features_one(state)
        return observation

    def legal_one(self, state: int) -> Array:
        return self._everything.copy()

    def facts_one(self, state: int, action: int) -> dict[str, Any]:
        return {"deviated": action != self.called_one(state)}

    @cached_property
    def _begins(self) -> list[int]:
        return [begin for begin in first_rounds(self.game.runs) if begin <= self.last_round]

    @cached_property
    def _schedule(self) -> tuple[Ints, Ints]:
        return np.array(self._begins), np.array([action for action, _ in self.game.runs])

    @cached_property
    def _counter(self) -> Counter:
        return Counter(self.game.round_bits, self.last_round)
