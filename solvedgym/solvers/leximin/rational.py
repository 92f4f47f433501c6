"""Leximin in exact arithmetic: the simplex method on integers, which Python does not round.

A round raises the level of the beneficiaries that are still free. At its optimum, a variable with
a positive reduced cost is zero in every optimal mix, so it is dropped for good: an action is out,
and a beneficiary whose surplus is dropped is fixed at the level.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.types import Array
from solvedgym.solvers.leximin.deadline import Deadline


class TooCostly(Exception):
    pass


class Simplex(ABC):
    """A row for each beneficiary, `surplus + levels = rewards · mix`, and a last one, `sum(mix) = 1`.

    Variables are numbered actions first, then surpluses, then levels. Of the basis's inverse, only
    the columns of `tight` rows are held, times the determinant; the others are unit vectors.
    """

    actions: int
    spreads: Array  # of each beneficiary's rewards
    first: int  # a good action to start from

    @abstractmethod
    def columns(self, actions: Sequence[int], rows: Sequence[int] | slice = slice(None)) -> Array:
        """For each action, minus its rewards, which are shifted to be positive, and then a 1."""

    @abstractmethod
    def worth(self, actions: list[int], prices: Array) -> Array:
        """The reduced costs of actions, at the prices of the tight rows."""

    @abstractmethod
    def eliminate(self, inverse: Array, column: Array, row: int) -> None:
        """Pivot, and set `inverse` and `determinant`."""

    @abstractmethod
    def operation_work(self) -> float:
        """What an update of one number costs now, in operations on short integers."""

    def cleaned(self, numbers: Array) -> Array:
        """With zero where only rounding is left."""
        return numbers

    def check_round(self, row: int) -> None:  # noqa: B027
        """Raise if rounding has spoilt the optimum of the level in this row."""

    def spend(self, operations: float) -> None:
        self.work_left -= operations * self.operation_work()
        self._deadline.check()
        if self.work_left < 0:
            raise TooCostly

    def solve(self, likely: Collection[int], work: float, deadline: Deadline) -> dict[int, Any]:
        """Each used action's part, times the determinant. `likely` actions are tried first."""
        count, first = len(self.spreads), min(likely, default=self.first)
        self.live, self.free, self.likely = set(range(self.actions)), set(range(count)), set(likely)
        self.basis, self.tight = [*range(self.actions, self.actions + count), first], [count]
        self.inverse: Array = -self.columns([first]).T
        self.inverse[-1] *= -1
        self.determinant, self.work_left, self._deadline = 1, work, deadline
        self.levels: dict[int, list[int]] = {}  # the beneficiaries of each
        while self.free:
            self._raise(self.actions + count + len(self.levels))
            if self.live <= set(self.basis) and self.free.isdisjoint(self.tight):
                break  # only this mix is left
        values = zip(self.basis, self.inverse[:, 0], strict=True)
        return {each: value for each, value in values if each < self.actions}

    def _raise(self, level: int) -> None:
        self.levels[level] = list(self.free)
        entries = np.zeros(len(self.basis), dtype=object)
        entries[self.levels[level]] = 1
        self._enter(level, entries)
        row, stalled = self.basis.index(level), 0
        while True:
            cycling = stalled > len(self.basis)
            costs = self._costs(row, self.live & self.likely)
            if cycling or min(costs.values(), default=0) >= 0:
                costs |= self._costs(row, self.live - self.likely)
                if self.likely:
                    best = sorted(self.live & costs.keys(), key=costs.__getitem__)[: len(self.basis)]
                    self.likely.update(action for action in best if costs[action] < 0)
            better = [variable for variable, cost in costs.items() if cost < 0]
            if not better:
                break
            variable = min(better) if cycling else min(better, key=costs.__getitem__)  # Bland's, Dantzig's
            stalled = 0 if self._enter(variable, self._entries(variable)) else stalled + 1
        self.check_round(row)
        self.live -= {variable for variable, cost in costs.items() if cost}
        self.free -= {variable - self.actions for variable, cost in costs.items() if cost}

    def _costs(self, row: int, among: set[int]) -> dict[int, int]:
        """Reduced costs of some actions, and of surpluses in units that compare with them."""
        prices, actions = self.cleaned(self.inverse[row]), sorted(among.difference(self.basis))
        costs = dict(zip(actions, self.worth(actions, prices), strict=True)) if actions else {}
        for each, price in zip(self.tight, prices, strict=True):
            if each in self.free:
                costs[self.actions + each] = price * self.spreads[each]
        return costs

    def _entries(self, variable: int) -> Array:
        entries: Array = np.zeros(len(self.basis), dtype=object)
        if variable < self.actions:
            entries += self.columns([variable])[0]
        else:
            entries[variable - self.actions] = 1
        return entries

    def _enter(self, variable: int, entries: Array) -> bool:
        """Bring a variable into the basis, and say whether the point moved."""
        self.spend(self.inverse.size + 4 * len(self.basis))
        surpluses = range(self.actions, self.actions + len(self.spreads))
        column = self.inverse @ entries[self.tight]
        for row, basic in enumerate(self.basis):
            if basic in surpluses:
                column[row] += entries[basic - self.actions] * self.determinant
        column = self.cleaned(column)
        row, inverse = self._leaving(column), self.inverse
        if self.basis[row] in surpluses:
            self.tight.append(self.basis[row] - self.actions)
            inverse = np.hstack([inverse, np.zeros((len(inverse), 1), dtype=object)])
            inverse[row, -1] = self.determinant
        if variable in surpluses:
            inverse = np.delete(inverse, self.tight.index(variable - self.actions), axis=1)
            self.tight.remove(variable - self.actions)
        moved, self.basis[row] = bool(inverse[row, 0]), variable
        self.eliminate(inverse, column, row)
        return moved

    def _leaving(self, column: Array) -> int:
        values = self.inverse[:, 0]
        best, *others = sorted(np.flatnonzero(column > 0).tolist(), key=self.basis.__getitem__)
        for row in others:
            if values[row] * column[best] < values[best] * column[row]:
                best = row
        return int(best)


class _IntegerSimplex(Simplex):
    def __init__(self, rewards: Array) -> None:
        self.actions, self.first = len(rewards), int(rewards.min(axis=1).argmax())
        self.spreads = rewards.max(axis=0) - rewards.min(axis=0) + 1
        self._columns = np.hstack([rewards.min() - rewards, np.ones((self.actions, 1), dtype=object)])

    def columns(self, actions: Sequence[int], rows: Sequence[int] | slice = slice(None)) -> Array:
        return self._columns.take(actions, axis=0)[:, rows]

    def worth(self, actions: list[int], prices: Array) -> Array:
        self.work_left -= len(actions) * len(prices) * (0.3 + self.determinant.bit_length() / 1000)
        return self.columns(actions, self.tight) @ prices

    def eliminate(self, inverse: Array, column: Array, row: int) -> None:
        """Bareiss's elimination: the division leaves no remainder."""
        self.inverse = (inverse * column[row] - np.outer(column, inverse[row])) // self.determinant
        self.inverse[row], self.determinant = inverse[row], column[row]

    def operation_work(self) -> float:
        return elimination_work(1, self.determinant.bit_length())


def exact_mix(
    rewards: Array, likely: Collection[int], work: float, deadline: Deadline
) -> tuple[dict[int, Fraction], list[int]] | None:
    """The leximin mix of integer `rewards`, and the actions that any such mix may use.

    `likely` actions are tried first. None if it takes more than `work` operations on short integers.
    """
    bits = int(rewards.max() - rewards.min()).bit_length() + 2
    used = len(likely)
    if elimination_work(rewards.shape[1] * used**2, used * bits) < work:
        with contextlib.suppress(TooCostly):
            simplex = _IntegerSimplex(rewards)
            parts = simplex.solve(likely, work, deadline)
            mix = {action: Fraction(part, simplex.determinant) for action, part in parts.items()}
            return mix, sorted(simplex.live)
    return None


def elimination_work(operations: int, bits: int) -> float:
    """What updating so many integers of this length costs, in operations on short ones."""
    return operations * (1 + (bits / 350) ** 2)
