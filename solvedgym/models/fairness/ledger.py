"""Risks, added up without rounding, so that they depend on the action counts alone and never drift."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.storable import Storable
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.solvers.leximin.solve import Leximin
from solvedgym.solvers.leximin.table import RewardTable

_COMPILE_FROM = 10**7  # numbers to add up
_PRECISION = 2.0**-50  # of a change, as a part of the mix's usual one


@dataclass(frozen=True, eq=False)
class Ledger(Storable, tag="fairness.ledger"):
    """What each action does to each risk (the paper's X), in a form whose sums are exact.

    A row of `entries` has a column for each beneficiary, in multiples of a power of two so coarse
    that an episode's sum fits a float. What that leaves over goes into further such blocks.
    A risk is the total of its blocks over its denominator.
    """

    entries: Floats
    denominators: Floats

    def risks(self, sums: Floats) -> Floats:
        """The risks for sums of entries, along the last axis."""
        count = len(self.denominators)
        totals = sums[..., :count]
        for begin in range(count, sums.shape[-1], count):
            totals = totals + sums[..., begin : begin + count]
        return totals / self.denominators

    @cached_property
    def changes(self) -> Floats:
        """The risks after one step, as [action][beneficiary]."""
        return self.risks(self.entries)

    def only(self, actions: Ints) -> "Ledger":
        return Ledger(self.entries[actions], self.denominators)

    def along(self, rota: Array, before: Floats | float = 0.0) -> Iterator[Floats]:
        """The risks after each step of a rota, in blocks of [step][beneficiary], from the sums `before`."""
        size = max(1, 2**16 // self.entries.shape[1])
        for begin in range(0, len(rota), size):
            sums = before + self.entries[rota[begin : begin + size]].cumsum(axis=0)
            before = sums[-1]
            yield self.risks(sums)

    def worst_risk(self, rota: Array) -> float:
        if len(rota) * self.entries.shape[1] > _COMPILE_FROM:
            lowest = np.zeros(len(self.denominators))
            _compiled_lowest()(np.ascontiguousarray(self.entries), rota.astype(np.int32), lowest)
            return float((lowest / self.denominators).min())
        return min(0.0, *(float(block.min()) for block in self.along(rota)))

    def first_step_bound(self) -> float:
        """No rota has a better worst risk, since some action must come first."""
        return min(0.0, float(self.changes.min(axis=1).max()))

    def guarantees(self, used: Ints) -> tuple[float, float]:
        """The worst risks that frequency methods 1 and 2 keep to for ever (equations 17 and 18)."""
        first, second = (float(self.risk_bounds(used, method)[0].min()) for method in (1, 2))
        return first, second

    def risk_bounds(self, used: Ints, method: int) -> tuple[Floats, Floats]:
        """The lowest and highest that each risk can be under a frequency method (Theorems 2 and 3)."""
        losing = np.tile(self.changes[used] < 0, self.entries.shape[1] // len(self.denominators))
        losses = self.risks(np.where(losing, self.entries[used], 0.0).sum(axis=0))
        gains = self.risks(np.where(losing, 0.0, self.entries[used]).sum(axis=0))
        return (losses, gains) if method == 1 else (0.0 - gains, 0.0 - losses)

    def fairest(self, sums: Floats, among: Ints) -> int:
        """The first action `among` that leaves the leximin-best risks: the paper's GR."""
        after = self.risks(sums + self.entries[among])
        lowest = after.min(axis=1)
        tied = (lowest == lowest.max()).nonzero()[0]
        if len(tied) == 1:
            return int(among[tied[0]])
        ordered = np.sort(after[tied], axis=1).tolist()
        return int(among[tied[ordered.index(max(ordered))]])


def _lowest(entries: Floats, rota: Array, lowest: Floats) -> None:
    """Lower each beneficiary's `lowest` to its least total of blocks along the rota."""
    count = len(lowest)
    sums, totals = np.zeros(entries.shape[1]), np.zeros(count)
    for action in rota:
        for at in range(len(sums)):
            sums[at] += entries[action, at]
        for each in range(count):
            totals[each] = sums[each]
        for begin in range(count, len(sums), count):
            block = sums[begin : begin + count]
            for each in range(count):
                totals[each] += block[each]
        for each in range(count):
            lowest[each] = min(lowest[each], totals[each])


@cache
def _compiled_lowest() -> Callable[[Floats, Array, Floats], None]:
    from solvedgym.solvers.jit import njit

    return njit(nogil=True)(_lowest)


def open_ledger(table: RewardTable, fair: Leximin, horizon: int, relative: bool) -> Ledger:
    with np.errstate(over="ignore"):
        changes, denominators = _changes(table, fair, relative)
        largest = np.abs(changes).max(axis=0) * max(horizon, len(fair.used))
    if not (largest < 1e307).all():
        raise InvalidModel("The risks of these rewards are too large for floating point. Rescale them.")
    # A penalty that is never paid must not set the precision, so the mix does; where it changes nothing,
    # the least change.
    usual = np.array([float(fair.mix[action]) for action in fair.used]) @ np.abs(changes[fair.used])
    usual = np.where(usual > 0, usual, np.abs(changes).min(axis=0, where=changes != 0, initial=math.inf))
    blocks: list[Floats] = []
    while True:
        limits.require("memory", 2 * (len(blocks) + 1) * changes.nbytes, "Adding up rewards of so many sizes")
        grain = np.maximum(np.ldexp(1.0, np.frexp(largest)[1] - 52), np.finfo(np.float64).smallest_subnormal)
        blocks.append(np.rint(changes / grain) * grain + 0.0)
        changes = changes - blocks[-1]
        left = np.abs(changes).max(axis=0)
        if not left.any() or (len(blocks) > 1 and (left <= _PRECISION * usual).all()):
            return Ledger(np.hstack(blocks), denominators)
        largest = left * max(horizon, len(fair.used))


def _changes(table: RewardTable, fair: Leximin, relative: bool) -> tuple[Floats, Floats]:
    """Numerators and denominators. They are whole numbers for a beneficiary whose fractions are short."""
    denominators = np.ones(len(fair.shares))
    if not fair.exact or table.integers is None:
        shares = np.array(fair.shares)
        return (table.values - shares) / (shares if relative else 1.0), denominators
    cells, common = table.integers
    changes = np.empty(cells.shape)
    for column, share in enumerate(Fraction(each) for each in fair.shares):
        above = cells[:, column] * share.denominator - share.numerator * common
        below = common * (share.numerator if relative else share.denominator)
        shared = math.gcd(below, *above)
        above, below, largest = above // shared, below // shared, max(map(abs, above)) // shared
        if max(below, largest) < 2**53:
            changes[:, column], denominators[column] = above, below
        else:
            changes[:, column] = above / below if largest < below * 10**307 else math.inf
    return changes, denominators
