"""The rules: a step's reward is the change in the worst risk so far."""

from collections.abc import Iterable
from functools import cached_property
from operator import add, truediv
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.fairness.problem import Problem

_WORST, _STEP, _COUNTS = 0, 1, 2  # columns of a batch; the ledger's sums follow the counts


class State(NamedTuple):
    worst: float
    step: int
    counts: tuple[int, ...]
    sums: tuple[float, ...]
    risks: tuple[float, ...]


class FairnessProcess(Process):
    """An observation is each risk, the worst so far, each action's count and the time left.

    A risk r is seen as r / (|r| + unit). Counts and time are fractions of the horizon.
    """

    def __init__(self, model: Problem) -> None:
        self.model, self.horizon = model, model.horizon
        self.most_steps = model.horizon
        self.actions, self._beneficiaries = model.rewards.shape
        # Counts must survive the rounding of an observation.
        self._dtype = np.float32 if model.horizon <= 2**22 else np.float64
        widths = self._beneficiaries, 1, self.actions + 1
        self.low = np.repeat([-1, -1, 0], widths).astype(self._dtype)
        self.high = np.repeat([1, 0, 1], widths).astype(self._dtype)
        self._sums = _COUNTS + self.actions
        self._mask = np.ones(self.actions, dtype=np.int8)

    @cached_property
    def unit(self) -> float:
        """The size of the guarantee; where that is zero, of the largest change in a risk."""
        return -self.model.guarantee or float(np.abs(self.model.ledger.changes).max()) or 1.0

    def starts(self) -> tuple[Array, Floats]:
        return self.first(np.zeros(1)), np.ones(1)

    def first(self, draws: Floats) -> Array:
        return np.zeros((len(draws), self._sums + self.model.ledger.entries.shape[1]))

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        ledger, after = self.model.ledger, states.T.copy()  # NumPy is quickest along the long axis
        after[self._sums :] += ledger.entries.take(actions, axis=0).T
        after[_COUNTS + actions, np.arange(len(actions))] += 1
        after[_STEP] += 1
        np.minimum(after[_WORST], ledger.risks(after[self._sums :].T).min(axis=1), out=after[_WORST])
        return after.T, after[_WORST] - states[:, _WORST], after[_STEP] >= self.horizon

    def observe(self, states: Array) -> Array:
        columns, count = np.ascontiguousarray(states.T), self._beneficiaries
        risks = np.vstack([self.model.ledger.risks(columns[self._sums :].T).T, columns[_WORST]])
        seen = np.empty((len(self.low), len(states)), dtype=self._dtype)
        seen[: count + 1] = risks / (np.abs(risks) + self.unit)
        seen[count + 1 : -1] = columns[_COUNTS : self._sums] / self.horizon
        seen[-1] = (self.horizon - columns[_STEP]) / self.horizon
        return seen.T.copy()

    def facts(self, states: Array, actions: Ints) -> dict[str, Array]:
        return {"vector_reward": self.model.rewards.take(actions, axis=0)}

    def single(self, row: Array) -> State:
        counts, sums = tuple(map(int, row[_COUNTS : self._sums])), row[self._sums :]
        risks = tuple(self.model.ledger.risks(sums).tolist())
        return State(float(row[_WORST]), int(row[_STEP]), counts, tuple(sums.tolist()), risks)

    def row(self, state: State) -> Any:
        return state.worst, state.step, *state.counts, *state.sums

    def first_one(self, draw: float) -> State:
        return self._start

    def step_one(self, state: State, action: int, draw: float) -> tuple[State, float, bool]:
        before, step, counts, sums, _ = state
        sums = tuple(map(add, sums, self.model.ledger.entries[action].tolist()))
        count = self._beneficiaries
        totals: Iterable[float] = sums
        for begin in range(count, len(sums), count):
            totals = map(add, totals, sums[begin:])
        risks = tuple(map(truediv, totals, self._denominators))
        worst = min(before, *risks)
        counts = (*counts[:action], counts[action] + 1, *counts[action + 1 :])
        return State(worst, step + 1, counts, sums, risks), worst - before, step + 1 >= self.horizon

    def observe_one(self, state: State) -> Array:
        worst, step, counts, _, risks = state
        unit, horizon = self.unit, self.horizon
        seen = [risk / (abs(risk) + unit) for risk in (*risks, worst)]
        seen += [count / horizon for count in (*counts, horizon - step)]
        return np.array(seen, dtype=self._dtype)

    def legal_one(self, state: State) -> Array:
        return self._mask.copy()

    def facts_one(self, state: State, action: int) -> dict[str, Any]:
        return {"vector_reward": self.model.rewards[action].copy()}

    @cached_property
    def _start(self) -> State:
        return self.single(self.starts()[0][0])

    @cached_property
    def _denominators(self) -> list[float]:
        denominators: list[float] = self.model.ledger.denominators.tolist()
        return denominators


def counts_seen(observations: Array, actions: int, horizon: int) -> Ints:
    """How often each action has been played, exactly, for a batch of observations."""
    fractions = np.asarray(observations, dtype=np.float64)[:, -1 - actions : -1]
    return np.rint(np.clip(fractions, 0, 1) * horizon).astype(np.int64)
