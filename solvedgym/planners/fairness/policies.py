"""Policies for long-term fairness. Each reads the action counts from the observation."""

import heapq
import itertools
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.fairness.rules import counts_seen
from solvedgym.solvers.leximin.deadline import NEVER, Deadline


@dataclass(frozen=True, eq=False)
class CountingPolicy(Policy):
    """Chooses by the counts alone, so it always plays the same rota."""

    actions: int
    horizon: int

    @abstractmethod
    def choose(self, counts: Ints) -> Ints:
        """An action for each row of counts."""

    @abstractmethod
    def play(self) -> Array:
        """The actions that `choose` gives over an episode."""

    def probabilities(self, observations: Array) -> Floats:
        counts = counts_seen(observations, self.actions, self.horizon)
        if counts.shape[1] != self.actions:
            raise InvalidModel(f"This policy is for a table of {self.actions} actions. Solve this one anew.")
        return one_hot(self.choose(counts), self.actions)


@dataclass(frozen=True, eq=False)
class RotaPolicy(CountingPolicy, tag="fairness.rota"):
    """Plays the rota's earliest turn that is still owed: the rota itself, or a way back to it."""

    rota: Array

    def choose(self, counts: Ints) -> Ints:
        turns, first, totals = self._turns
        owed = np.where(counts < totals, turns.take(first + counts, mode="clip"), len(turns))
        chosen: Ints = owed.argmin(axis=1)
        return chosen

    def play(self) -> Array:
        return self.rota

    @cached_property
    def _turns(self) -> tuple[Array, Array, Array]:
        """All steps in order of action, and where and how many each action's are."""
        totals = np.bincount(self.rota, minlength=self.actions)
        return np.argsort(self.rota, kind="stable"), totals.cumsum() - totals, totals


@dataclass(frozen=True, eq=False)
class FrequencyPolicy(CountingPolicy, tag="fairness.frequency"):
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

    def play(self, deadline: Deadline = NEVER) -> Array:
        """The first steps of `endless`, found by sorting all turns at once."""
        steps = min(self.horizon, self._period or self.horizon)
        turns = ((steps + len(self.used) + 1) * self.weights / self.weights.sum()).astype(np.int64) + 2
        counts = np.arange(turns.sum()) - np.repeat(turns.cumsum() - turns, turns)
        dues = (counts + self.lead) / np.repeat(self.weights, turns)
        order = np.argsort(dues, kind="stable")
        rota = np.repeat(self.used.astype(np.int32), turns)[order]
        if self.ledger is not None:
            _break_ties(self.ledger, rota, dues[order], steps, deadline)
        return np.resize(rota[:steps], self.horizon)

    @property
    def _period(self) -> int | None:
        return None if (self.weights % 1).any() else int(self.weights.sum())

    def endless(self) -> Iterator[int]:
        """The schedule. Whole weights sum to its period."""
        steps = self._in_order if self.ledger is None else self._with_greedy_ties
        period = self._period
        if period is not None and period <= 2**16:
            return itertools.cycle(itertools.islice(steps(), period))
        return itertools.chain.from_iterable(itertools.islice(steps(), period) for _ in itertools.count())

    def due_together(self) -> Iterator[list[int]]:
        """The schedule in groups of tied turns. Its guarantee holds for any order within each group."""
        while True:
            for _, turns in itertools.groupby(itertools.islice(self._dues(), self._period), itemgetter(0)):
                yield [action for _, action in turns]

    def _dues(self) -> Iterator[tuple[float, int]]:
        """Every turn's ratio and action, in order. A ratio is one division, so errors never add up."""
        lead, pairs = (
            self.lead,
            zip(self.used.tolist(), self.weights.tolist(), strict=True),
        )
        heap = sorted((lead / weight, action, lead, weight) for action, weight in pairs)
        while True:
            due, action, count, weight = heap[0]
            yield due, action
            heapq.heapreplace(heap, ((count + 1) / weight, action, count + 1, weight))

    def _in_order(self) -> Iterator[int]:
        return (action for _, action in self._dues())

    def _with_greedy_ties(self) -> Iterator[int]:
        ledger, used = self.ledger, self.used
        assert ledger is not None
        counts, entries = dict.fromkeys(used.tolist(), 0), ledger.entries[used]
        for tied in self.due_together():
            while tied:
                chosen = tied[0]
                if len(tied) > 1:
                    chosen = ledger.fairest(np.dot(list(counts.values()), entries), np.array(tied))
                tied.remove(chosen)
                counts[chosen] += 1
                yield chosen


def _break_ties(ledger: Ledger, rota: Array, dues: Floats, steps: int, deadline: Deadline) -> None:
    """Reorder the turns that are due together, so that each of the first `steps` is the fairest."""
    tied = np.flatnonzero(dues[:steps] == dues[1 : steps + 1])
    ends = np.searchsorted(dues, dues[tied], side="right").tolist()
    sums, added = np.zeros(ledger.entries.shape[1]), 0
    for step, end in deadline.paced(zip(tied.tolist(), ends, strict=True), len(tied), "Breaking ties"):
        played, times = np.unique(rota[added:step], return_counts=True)
        sums, added, among = sums + times @ ledger.entries[played], step, rota[step:end]
        chosen = ledger.fairest(sums, among)
        rota[step + 1 : end], rota[step] = among[among != chosen], chosen


@dataclass(frozen=True, eq=False)
class GreedyPolicy(CountingPolicy, tag="fairness.greedy"):
    """Plays the action `among` that leaves the leximin-best risks."""

    among: Ints
    ledger: Ledger

    def choose(self, counts: Ints) -> Ints:
        sums = counts @ self.ledger.entries
        return np.array([self.ledger.fairest(row, self.among) for row in sums], dtype=np.int64)

    def play(self, deadline: Deadline = NEVER) -> Array:
        if "_rota" not in vars(self):
            rota, sums = np.empty(self.horizon, dtype=np.int32), np.zeros(self.ledger.entries.shape[1])
            what = f"Greedy play over {self.horizon:,} steps"
            for step in deadline.paced(range(self.horizon), self.horizon, what):
                rota[step] = action = self.ledger.fairest(sums, self.among)
                sums += self.ledger.entries[action]
            vars(self)["_rota"] = rota
        return np.asarray(vars(self)["_rota"])


@dataclass(frozen=True, eq=False)
class LotteryPolicy(Policy, tag="fairness.lottery"):
    """Draws every action afresh from the mix."""

    mix: Floats

    def probabilities(self, observations: Array) -> Floats:
        return np.tile(self.mix, (len(observations), 1))
