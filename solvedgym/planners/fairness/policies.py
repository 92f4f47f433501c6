"""Policies for long-term fairness. Each reads the action counts from the observation."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvedgym.models.errors import InvalidModel
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.fairness.rules import counts_seen
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.types import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class _ByCounts(Policy):
    actions: int
    horizon: int

    @abstractmethod
    def choose(self, counts: Ints) -> Ints:
        """An action for each row of counts."""

    def probabilities(self, observations: Array) -> Floats:
        counts = counts_seen(observations, self.actions, self.horizon)
        if counts.shape[1] != self.actions:
            raise InvalidModel(f"This policy is for a table of {self.actions} actions. Solve this one anew.")
        return one_hot(self.choose(counts), self.actions)


@dataclass(frozen=True, eq=False)
class RotaPolicy(_ByCounts, tag="fairness.rota"):
    """Plays the rota's earliest turn that is still owed: the rota itself, or a way back to it."""

    rota: Array

    def choose(self, counts: Ints) -> Ints:
        turns, first, totals = self._turns
        owed = np.where(counts < totals, turns.take(first + counts, mode="clip"), len(turns))
        chosen: Ints = owed.argmin(axis=1)
        return chosen

    @cached_property
    def _turns(self) -> tuple[Array, Array, Array]:
        """All steps in order of action, and where and how many each action's are."""
        totals = np.bincount(self.rota, minlength=self.actions)
        return np.argsort(self.rota, kind="stable"), totals.cumsum() - totals, totals


@dataclass(frozen=True, eq=False)
class FrequencyPolicy(_ByCounts, tag="fairness.frequency"):
    """Plays the used action with the least (count + lead) / weight. A ledger breaks ties greedily."""

    used: Ints
    weights: Floats
    lead: int
    ledger: Ledger | None

    def choose(self, counts: Ints) -> Ints:
        dues = (counts[:, self.used] + self.lead) / self.weights
        chosen: Ints = self.used[dues.argmin(axis=1)]
        if self.ledger is not None:
            tied = dues == dues.min(axis=1, keepdims=True)
            for row in np.flatnonzero(tied.sum(axis=1) > 1):
                chosen[row] = self.ledger.fairest(counts[row] @ self.ledger.entries, self.used[tied[row]])
        return chosen


@dataclass(frozen=True, eq=False)
class GreedyPolicy(_ByCounts, tag="fairness.greedy"):
    """Plays the action `among` that leaves the leximin-best risks."""

    among: Ints
    ledger: Ledger

    def choose(self, counts: Ints) -> Ints:
        sums = counts @ self.ledger.entries
        return np.array([self.ledger.fairest(row, self.among) for row in sums], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class LotteryPolicy(Policy, tag="fairness.lottery"):
    """Draws every action afresh from the mix."""

    mix: Floats

    def probabilities(self, observations: Array) -> Floats:
        return np.tile(self.mix, (len(observations), 1))
