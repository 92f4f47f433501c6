"""Leximin in exact arithmetic: the simplex method on integers, which Python does not round.

A round raises the level of the beneficiaries that are still free. At its optimum, a variable with
a positive reduced cost is zero in every optimal mix, so it is dropped for good: an action is out,
and a beneficiary whose surplus is dropped is fixed at the level.
"""

import contextlib
from collections.abc import Collection
from fractions import Fraction

import numpy as np

from solvedgym.models.types import Array


class _TooCostly(Exception):
    pass


class _Simplex:
    """A row for each beneficiary, `surplus + levels = rewards · mix`, and a last one, `sum(mix) = 1`.

    Variables are numbered actions first, then surpluses, then levels. Of the basis's inverse, only
    the columns of `tight` rows are held, times the determinant; the others are unit vectors.
    """

    def __init__(self, rewards: Array, likely: Collection[int], work: float) -> None:
        self.actions, count = rewards.shape
        self.columns = np.hstack([rewards.min() - rewards, np.ones((self.actions, 1), dtype=object)])
        self.spreads = rewards.max(axis=0) - rewards.min(axis=0) + 1
        self.live, self.free = set(range(self.actions)), set(range(count))
        self.likely = set(likely)
        first = int(rewards.min(axis=1).argmax()) if not likely else min(likely)
        self.basis = [*range(self.actions, self.actions + count), first]
        self.tight = [count]
        self.inverse = np.append(-self.columns[first, :-1], 1).astype(object)[:, None]
        self.determinant = 1
        self.work_left = work

    def solve(self) -> dict[int, Fraction]:
        level = self.actions + len(self.free)
        while self.free:
            self._raise(level)
            if self.live <= set(self.basis) and self.free.isdisjoint(self.tight):
                break  # only this mix is left
            level += 1
        values = zip(self.basis, self.inverse[:, 0], strict=True)
        return {each: Fraction(value, self.determinant) for each, value in values if each < self.actions}

    def _raise(self, level: int) -> None:
        entries = np.zeros(len(self.basis), dtype=object)
        entries[list(self.free)] = 1
        self._enter(level, entries)
        row, stalled = self.basis.index(level), 0
        while True:
            cycling = stalled > len(self.basis)
            costs = self._costs(row, self.live & self.likely)
            if cycling or min(costs.values(), default=0) >= 0:
                costs |= self._costs(row, self.live - self.likely)
            better = [variable for variable, cost in costs.items() if cost < 0]
            if not better:
                break
            variable = min(better) if cycling else min(better, key=costs.__getitem__)  # Bland's, Dantzig's
            stalled = 0 if self._enter(variable, self._entries(variable)) else stalled + 1
        self.live -= {variable for variable, cost in costs.items() if cost}
        self.free -= {variable - self.actions for variable, cost in costs.items() if cost}

    def _costs(self, row: int, among: set[int]) -> dict[int, int]:
        """Reduced costs of some actions, and of surpluses in units that compare with them."""
        prices, actions = self.inverse[row], sorted(among.difference(self.basis))
        self.work_left -= len(actions) * len(prices) * (0.3 + self.determinant.bit_length() / 1000)
        costs = dict(zip(actions, self.columns.take(actions, 0).take(self.tight, 1) @ prices, strict=True))
        for each, price in zip(self.tight, prices, strict=True):
            if each in self.free:
                costs[self.actions + each] = price * self.spreads[each]
        return costs

    def _entries(self, variable: int) -> Array:
        entries: Array = np.zeros(len(self.basis), dtype=object)
        if variable < self.actions:
            entries += self.columns[variable]
        else:
            entries[variable - self.actions] = 1
        return entries

    def _enter(self, variable: int, entries: Array) -> bool:
        """Bring a variable into the basis, and say whether the point moved."""
        self.work_left -= elimination_work(
            self.inverse.size + 4 * len(self.basis), self.determinant.bit_length()
        )
        if self.work_left < 0:
            raise _TooCostly
        surpluses = range(self.actions, self.actions + len(self.spreads))
        column = self.inverse @ entries[self.tight]
        for row, basic in enumerate(self.basis):
            if basic in surpluses:
                column[row] += entries[basic - self.actions] * self.determinant
        row, inverse = self._leaving(column), self.inverse
        if self.basis[row] in surpluses:
            self.tight.append(self.basis[row] - self.actions)
            inverse = np.hstack([inverse, np.zeros((len(inverse), 1), dtype=object)])
            inverse[row, -1] = self.determinant
        if variable in surpluses:
            inverse = np.delete(inverse, self.tight.index(variable - self.actions), axis=1)
            self.tight.remove(variable - self.actions)
        # Bareiss's elimination: the division leaves no remainder.
        self.inverse = (inverse * column[row] - np.outer(column, inverse[row])) // self.determinant
        self.inverse[row] = inverse[row]
        self.basis[row], self.determinant = variable, column[row]
        return bool(inverse[row, 0])

    def _leaving(self, column: Array) -> int:
        values = self.inverse[:, 0]
        best, *others = sorted(np.flatnonzero(column > 0).tolist(), key=self.basis.__getitem__)
        for row in others:
            if values[row] * column[best] < values[best] * column[row]:
                best = row
        return int(best)


def exact_mix(
    rewards: Array, likely: Collection[int], work: float
) -> tuple[dict[int, Fraction], list[int]] | None:
    """The leximin mix of integer `rewards`, and the actions that any such mix may use.

    `likely` actions are tried first. None if it takes more than `work` operations on short integers.
    """
    bits = int(rewards.max() - rewards.min()).bit_length() + 2
    used = len(likely)
    if elimination_work(rewards.shape[1] * used**2, used * bits) < work:
        with contextlib.suppress(_TooCostly):
            simplex = _Simplex(rewards, likely, work)
            return simplex.solve(), sorted(simplex.live)
    return None


def elimination_work(operations: int, bits: int) -> float:
    """What updating so many integers of this length costs, in operations on short ones."""
    return operations * (1 + (bits / 350) ** 2)
