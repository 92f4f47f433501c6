"""Leximin by the simplex method in long decimals, for near ties in a table too large for exact arithmetic.

Exact numbers grow with the number of beneficiaries, and these do not. What is below the square of the
table's last digit, by a wide margin, counts as zero. If rounding comes near that, the digits are doubled.
"""

import contextlib
import decimal
from collections.abc import Collection, Sequence
from decimal import Decimal

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.solvers.leximin.deadline import Deadline
from solvedgym.solvers.leximin.floating import median_and_spread
from solvedgym.solvers.leximin.rational import Simplex, TooCostly
from solvedgym.solvers.leximin.table import RewardTable

_SPARE_DIGITS = 40
_DOUBTFUL_DIGITS = 10  # a number so near the threshold of zero may be rounding or not


class _TooFewDigits(Exception):
    pass


class _DecimalSimplex(Simplex):
    """The determinant stays 1. Rewards are brought into [0, 1], and a row is converted when first needed."""

    def __init__(self, table: RewardTable, actions: Ints, digits: int) -> None:
        self._table, self._actions, self._digits = table, actions, digits
        rewards = table.values[actions]
        largest = float(np.abs(rewards).max()) or 1.0
        self._size = Decimal(1).scaleb(Decimal(largest).adjusted() + 2)
        self._floats = rewards / largest * float(Decimal(largest) / self._size)
        self._known: dict[int, Array] = {}
        self._zero = Decimal(1).scaleb(-digits)
        # The usual spreads, since an outlier's would make the simplex method zigzag.
        self.spreads = np.array(
            [Decimal(each) / self._size for each in median_and_spread(rewards)[1].tolist()]
        )
        self.first = int(rewards.min(axis=1).argmax())
        self.actions = len(actions)

    def columns(self, actions: Sequence[int], rows: Sequence[int] | slice = slice(None)) -> Array:
        held = (len(self._known) + len(actions) + 2 * min(self.actions, len(self.spreads))) * len(
            self.spreads
        )
        limits.require("memory", held * (110 + self._digits), "Finding the fair shares in long decimals")
        for action in actions:
            if action not in self._known:
                cells = self._table.decimals(self._actions[[action]], np.arange(len(self.spreads)))[0]
                self._known[action] = np.array([*(Decimal("-0.5") - cells / self._size), Decimal(1)])
        return np.array([self._known[action][rows] for action in actions], dtype=object)

    def worth(self, actions: list[int], prices: Array) -> Array:
        """Floats settle all but the actions that are near a tie."""
        largest = np.abs(prices).max()
        rough = (prices / largest).astype(np.float64)
        cells = self._floats[np.ix_(actions, self.tight[1:])]
        # The shift is taken out in decimals, or it would drown small rewards.
        constant = float((prices[0] - prices[1:].sum() / 2) / largest)
        floats = constant - cells @ rough[1:]
        errors = (len(rough) + 8) * 2.3e-16 * (np.abs(cells) @ np.abs(rough[1:]) + abs(constant)) + 1e-290
        costs = np.array([Decimal(each) * largest for each in floats.tolist()], dtype=object)
        if (close := np.flatnonzero(np.abs(floats) <= 2 * errors)).size:
            for part in np.array_split(close, 1 + len(close) * len(prices) // 2**16):
                self.spend(len(part) * len(prices))
                costs[part] = self.columns([actions[at] for at in part], self.tight) @ prices
        return self.cleaned(costs)

    def eliminate(self, inverse: Array, column: Array, row: int) -> None:
        pivots = inverse[row] / column[row]
        for changed in np.flatnonzero(column):
            inverse[changed] -= column[changed] * pivots
        inverse[row] = pivots
        inverse[:, 0] = self.cleaned(inverse[:, 0])
        self.inverse = inverse

    def cleaned(self, numbers: Array) -> Array:
        sizes = np.abs(numbers)
        zero = sizes < self._zero
        if (sizes[zero] > self._zero.scaleb(-_DOUBTFUL_DIGITS)).any():
            raise _TooFewDigits
        return np.where(zero, np.array([Decimal(0)]), numbers)

    def operation_work(self) -> float:
        return 1 + (self._digits / 100) ** 2

    def check_round(self, row: int) -> None:
        """The point and the prices must solve their equations in the table itself."""
        used = [at for at, variable in enumerate(self.basis) if variable < self.actions]
        columns = self.columns([self.basis[at] for at in used])
        residuals = self.inverse[used, 0] @ columns
        residuals[-1] -= 1
        for variable, value in zip(self.basis, self.inverse[:, 0], strict=True):
            if variable in self.levels:
                residuals[self.levels[variable]] += value
            elif variable >= self.actions:
                residuals[variable - self.actions] += value
        if self.cleaned(np.append(residuals, columns[:, self.tight] @ self.inverse[row])).any():
            raise _TooFewDigits


def decimal_mix(
    table: RewardTable, actions: Ints, likely: Collection[int], work: float, deadline: Deadline
) -> tuple[Floats, Floats, list[int]] | None:
    """The shares, the mix of `actions`, and those that a fair mix may use. None if that takes over `work`."""
    digits = 2 * table.digits + _SPARE_DIGITS
    with contextlib.suppress(TooCostly):
        while True:
            with decimal.localcontext(decimal.Context(prec=digits + digits // 2 + _DOUBTFUL_DIGITS)):
                simplex = _DecimalSimplex(table, actions, digits)
                try:
                    parts = simplex.solve(likely, work, deadline)
                except _TooFewDigits:
                    digits, work, likely = 2 * digits, simplex.work_left, simplex.likely
                    continue
                cells = table.decimals(actions[list(parts)], np.arange(len(table.beneficiaries)))
                weights = np.array(list(parts.values()), dtype=object)
                shares, noise = weights @ cells, (weights @ np.abs(cells)) * Decimal(1).scaleb(-digits)
                mix = np.zeros(len(actions))
                mix[list(parts)] = weights
                return (
                    np.where(np.abs(shares) <= noise, 0, shares).astype(np.float64),
                    mix,
                    sorted(simplex.live),
                )
    return None
