"""Checking a floating-point leximin mix in long decimals, where a near tie cannot pass for a tie.

Each round of the linear programs leaves prices. If no live action is worth more at those prices than
the mix's actions, and the free beneficiaries with a price get least, then none of them can get more
unless another gets less: they are fixed, and the actions worth less are out.
"""

import decimal
from decimal import Decimal

import numpy as np
from scipy import linalg

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.solvers.leximin.deadline import Deadline
from solvedgym.solvers.leximin.floating import FloatMix, Round, median_and_spread
from solvedgym.solvers.leximin.table import RewardTable, as_decimals

_SPARE_DIGITS = 40  # a tie holds to so many more digits than the table has; as many again absorb rounding
_LAST_ROUND_ERROR = 1e-9  # in units of a beneficiary's usual spread of rewards
_DEPENDENT = 1e-13
_SECONDS_A_CELL = 1e-6


class _CheckFailed(Exception):
    pass


def confirmed(
    table: RewardTable, actions: Ints, rough: FloatMix, deadline: Deadline
) -> tuple[Floats, Floats] | None:
    """The shares and the mix of `actions`, refined, or None if they cannot be shown to be fair."""
    check = _Check(table, actions, deadline)
    context = decimal.Context(prec=check.digits + _SPARE_DIGITS)
    with decimal.localcontext(context), np.errstate(all="ignore"):
        try:
            return check.run(rough)
        except _CheckFailed:
            return None


class _Check:
    def __init__(self, table: RewardTable, actions: Ints, deadline: Deadline) -> None:
        self.table, self.actions, self.rewards = table, actions, table.values[actions]
        self.digits, self.deadline = _SPARE_DIGITS + table.digits, deadline
        self.noise = Decimal(f"1e-{self.digits}")
        self.live = np.ones(len(actions), dtype=np.bool_)
        self.free = np.ones(self.rewards.shape[1], dtype=np.bool_)

    def run(self, rough: FloatMix) -> tuple[Floats, Floats]:
        used, groups = np.flatnonzero(rough.mix), []
        for each in rough.rounds:
            if each.prices[self.free].any():
                groups.append(self._fixed_by(each, used))
        _require(self.live[used].all() and (not self.free.any() or self._only_one_mix()))
        cells = self._cells(used, np.arange(len(self.free)))
        on_a_level = np.vstack([(cells[:, group] - cells[:, group[:1]]).T for group in groups])
        mix = self._refined(on_a_level, rough.mix[used])
        _require((mix >= 0).all())
        mix /= mix.sum()
        shares, noise = mix @ cells, mix @ np.abs(cells) * self.noise
        free = np.ones(len(shares), dtype=np.bool_)
        for group in groups:
            _require((shares - noise)[group].max() <= (shares + noise)[free].min())
            free[group] = False
        parts = np.zeros(len(self.actions))
        parts[used] = mix
        return np.where(np.abs(shares) <= noise, 0, shares).astype(np.float64), parts

    def _fixed_by(self, proposed: Round, used: Ints) -> Ints:
        """Check a round, rule out its worse actions, and return the beneficiaries that it fixes."""
        priced = np.flatnonzero(proposed.prices)
        _require(self.live[used].all() and np.isfinite(proposed.prices).all())
        if self._ends_within_error(proposed.prices, used):
            fixed = np.flatnonzero(self.free)
        else:
            tied = self._cells(proposed.tied, priced)
            prices = self._refined(tied - tied[0], proposed.prices[priced])
            _require((prices[self.free[priced]] >= 0).all())
            self._rule_out(priced, prices, int(used[0]))
            fixed = priced[self.free[priced] & (prices > 0)]
        _require(fixed.size > 0)
        self.free[fixed] = False
        return fixed

    def _ends_within_error(self, prices: Floats, used: Ints) -> bool:
        """With a price on all who are left, nobody richer hangs on a near tie, so a small gap is enough."""
        if prices[self.free].min() <= 0:
            return False
        cells = self._cells(used, np.arange(len(prices)))
        prices = self._refined(cells - cells[0], prices).astype(np.float64)
        worth, error = self._worth(np.arange(len(prices)), prices)
        gap = (worth + error)[self.live].max() - (worth - error)[used].min()
        # Where most actions carry a huge penalty, the usual spread is that of rewards which nobody gets.
        spreads = np.minimum(median_and_spread(self.rewards)[1], np.abs(self.rewards[used]).max(axis=0))
        return bool(gap < _LAST_ROUND_ERROR * (prices * spreads)[self.free].min())

    def _rule_out(self, priced: Ints, prices: Array, best: int) -> None:
        worth, error = self._worth(priced, prices.astype(np.float64))
        self.live &= ~(worth + error < worth[best] - error[best])
        close = np.flatnonzero(self.live)
        own = self._cells(np.array([best]), priced)[0]
        for rows in np.array_split(close, 1 + len(close) * len(priced) // 2**16):
            cells = self._cells(rows, priced)
            excess = (cells - own) @ prices
            noise = (np.abs(cells) + np.abs(own)) @ np.abs(prices) * self.noise
            _require((excess <= noise).all())
            self.live[rows] = excess >= -noise

    def _worth(self, priced: Ints, prices: Floats) -> tuple[Floats, Floats]:
        """What each action is worth in floats, and the most by which rounding can have changed that."""
        rewards = self.rewards[:, priced]
        return rewards @ prices, (len(priced) + 3) * 2.3e-16 * (np.abs(rewards) @ np.abs(prices)) + 1e-300

    def _only_one_mix(self) -> bool:
        """Whether the fixed beneficiaries' shares leave the live actions no freedom."""
        if (live := np.flatnonzero(self.live)).size > 1 + (~self.free).sum():
            return False
        cells = self._cells(live, np.flatnonzero(~self.free))
        if len(cells) == 1:
            return True
        return bool(np.linalg.matrix_rank(_balanced(cells[1:] - cells[0])[0], tol=1e-11) == len(cells) - 1)

    def _refined(self, equations: Array, rough: Floats) -> Array:
        """A solution of `equations @ x = 0` near `rough`, by iterative refinement. Callers check it."""
        found: Array = as_decimals(rough)
        if len(rough) == 1:
            return found
        balanced, rows, columns = _balanced(equations)
        basis, triangle, order = linalg.qr(balanced.T, mode="economic", pivoting=True)
        rank = min(len(rough) - 1, np.count_nonzero(np.abs(triangle.diagonal()) > _DEPENDENT))
        inverse = basis[:, :rank] @ np.linalg.inv(triangle[:rank, :rank]).T
        equations, rows = equations[order[:rank]], rows[order[:rank]]
        noise, before = np.abs(found * columns).max() * self.noise, Decimal("Infinity")
        while True:
            self.deadline.check()
            residuals = equations @ found / rows
            if (size := np.abs(residuals).max(initial=0)) <= noise.scaleb(-_SPARE_DIGITS * 3 // 4):
                found[np.abs(found * columns) <= noise] = Decimal(0)
                return found
            _require(size < before / 10)
            found = found - as_decimals(inverse @ (residuals / size).astype(np.float64)) * size / columns
            before = size

    def _cells(self, rows: Ints, columns: Ints) -> Array:
        self.deadline.check(len(rows) * len(columns) * _SECONDS_A_CELL)
        return self.table.decimals(self.actions[rows], columns)


def _balanced(matrix: Array) -> tuple[Floats, Array, Array]:
    """The matrix in floats, over the sizes of its rows and then of its columns; and those sizes."""
    floats = matrix.astype(np.float64)
    _require(np.isfinite(floats).all())
    sizes = []
    for axis in (1, 0):
        largest = np.abs(floats).max(axis=axis, keepdims=True)
        largest[largest == 0] = 1.0
        floats /= largest
        sizes.append(as_decimals(largest.ravel()))
    return floats, sizes[0], sizes[1]


def _require(holds: bool | np.bool_) -> None:
    if not holds:
        raise _CheckFailed
