"""The problem in a table `P`, as Gymnasium's toy-text environments have one."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.model import Model, built_once
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class ToyText(Model, tag="process.toy-text"):
    """The first four are indexed [state][action][outcome]."""

    family = "process"
    discount = 1.0

    chances: Floats
    targets: Ints
    payments: Floats
    ends: Array
    start: Floats
    masks: Array
    horizon: int | None  # the environment's time limit

    @classmethod
    def from_table(cls, table: Any, start: Any, masks: Array, horizon: int | None) -> Self:
        """`table[state][action]` lists (chance, next state, reward, terminated)."""
        states, actions = masks.shape
        rows = [
            _outcomes(table, state, action, states) for state in range(states) for action in range(actions)
        ]
        width = max(map(len, rows))
        limits.require("memory", 200 * len(rows) * width, "The table P")
        padded = np.array([row + [(0.0, 0, 0.0, True)] * (width - len(row)) for row in rows], np.float64)
        chances, targets, payments, ends = np.moveaxis(padded.reshape(states, actions, width, 4), 3, 0).copy()
        chances /= chances.sum(axis=2, keepdims=True)
        first = np.asarray(start, np.float64)
        if first.shape != (states,) or not (first.min() >= 0 and abs(first.sum() - 1) <= 1e-6):
            raise InvalidModel(
                f"initial_state_distrib must hold {states} chances that sum to 1, not {shown(start)}."
            )
        return cls(
            chances, targets.astype(np.int64), payments, ends != 0, first / first.sum(), masks, horizon
        )

    @functools.cached_property
    def rewards(self) -> Floats:
        """Expected, as [state][action]."""
        return np.asarray((self.chances * self.payments).sum(axis=2))

    @functools.cached_property
    def moves(self) -> Any:
        """The chances of going on, with a row for each state and action in turn."""
        pairs = np.arange(self.masks.size).repeat(self.chances.shape[2])
        cells = (self.chances * ~self.ends).ravel(), (pairs, self.targets.ravel())
        return sparse.csr_array(cells, shape=(self.masks.size, len(self.start)))

    @built_once
    def process(self) -> "ToyTextRules":
        return ToyTextRules(self)


def _outcomes(table: Any, state: int, action: int, states: int) -> list[tuple[float, int, float, bool]]:
    try:
        found = [
            (float(chance), int(to), float(paid), bool(end)) for chance, to, paid, end in table[state][action]
        ]
    except (LookupError, TypeError, ValueError):
        found = []
    valid = all(chance >= 0 and 0 <= to < states and math.isfinite(paid) for chance, to, paid, _ in found)
    if not (valid and abs(sum(each[0] for each in found) - 1) <= 1e-6):
        raise InvalidModel(
            f"P[{state}][{action}] must list (chance, next state, reward, terminated), with chances that sum "
            f"to 1 and states from 0 to {states - 1}."
        )
    return found


class ToyTextRules(Process):
    """A state is the table's state and, under a time limit, the steps so far. Only the first is seen."""

    def __init__(self, model: ToyText) -> None:
        self._chances, self._targets, self._payments = model.chances, model.targets, model.payments
        self._ends, self._start, self._masks = model.ends, model.start, model.masks
        self.actions, self.cyclic = model.masks.shape[1], model.horizon is None
        self.most_steps = model.horizon or math.inf
        self.low, self.high = np.array(0), np.array(len(model.start) - 1)

    def starts(self) -> tuple[Array, Floats]:
        states = np.flatnonzero(self._start)
        return np.column_stack([states, np.zeros_like(states)]), self._start[states]

    def chances(self, states: Array, actions: Ints) -> Floats:
        return self._chances[states[:, 0], actions]

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        cells, steps = (states[:, 0], actions, outcomes), states[:, 1] + (not self.cyclic)
        ended = self._ends[cells] | (steps >= self.most_steps)
        return np.column_stack([self._targets[cells], steps]), self._payments[cells], ended

    def observe(self, states: Array) -> Array:
        return states[:, 0].copy()

    def legal(self, states: Array) -> Array:
        return np.asarray(self._masks[states[:, 0]])
