"""Leximin in floating point: a sequence of linear programs in HiGHS, each from the last one's basis.

The rounds are those of `rational.py`. Actions join the program only when their prices ask for them.
"""

import math
from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.solvers.leximin.deadline import NEVER, Deadline
from solvedgym.solvers.linear import LinearProgram, NotSolved, Optimum

_TOLERANCE = 1e-9  # in units of a beneficiary's usual spread of rewards
_SURELY_POSITIVE = 1e-8
_MOST_ERROR = 1e-7
_CLEAR_MARGIN, _CLEAR_CONDITION = 1e-6, 1e4  # rounding then stays well inside the margin
_OUTLIER = 1000
_LARGEST = 1e12  # HiGHS refuses much larger entries


class Round(NamedTuple):
    prices: Floats  # of each beneficiary's rewards
    tied: Ints  # the actions that seem worth most at those prices


class FloatMix(NamedTuple):
    mix: Floats
    candidates: Ints  # no fair mix needs any other action
    #: Where the mix is so far from any tie that rounding cannot have chosen it, those who get least.
    poorest: Ints | None
    rounds: list[Round]


class _Rounds:
    """Rewards are centred and scaled for each beneficiary, by medians, which outliers do not move."""

    def __init__(self, rewards: Floats, deadline: Deadline) -> None:
        self.deadline = deadline
        self.centres, self.scales = median_and_spread(rewards)
        with np.errstate(over="ignore"):
            self.scaled = np.clip((rewards - self.centres) / self.scales, -_LARGEST, _LARGEST)
        self.tops, self.sizes = rewards.max(axis=0), np.abs(self.scaled).max(axis=1, initial=1.0)
        actions, count = rewards.shape
        self.live, self.free = np.ones(actions, dtype=np.bool_), np.ones(count, dtype=np.bool_)
        self.rounds: list[Round] = []
        self.columns = np.full(actions, -1)  # in the program
        self.program = LinearProgram(
            presolve="off",
            solver="simplex",
            primal_feasibility_tolerance=_TOLERANCE,
            dual_feasibility_tolerance=_TOLERANCE,
        )
        self.program.add_rows(np.zeros((count + 1, 0)), 1.0, 1.0)  # the last row sums the mix
        promising = np.argsort(-self.scaled.sum(axis=1), kind="stable")[: 3 * count + 50]
        self._admit(np.union1d(promising, rewards.argmax(axis=0)))

    def solve(self) -> FloatMix:
        promised = np.zeros(len(self.free))  # each beneficiary's level, in its own scale
        while True:
            floors, slopes, level = self._new_level()
            optimum, costs = self._priced_optimum()
            promised[self.free] = floors + slopes * optimum.value
            mix = np.where(self.columns >= 0, optimum.columns[self.columns], 0.0)
            mix[mix * self.sizes < 1e-13] = 0.0  # rounding, not use
            mix /= mix.sum()
            reached, prices = mix @ self.scaled, np.where(self.free, -optimum.duals[:-1], -math.inf)
            # Entries far larger than the usual can turn the solver's tolerances into real errors.
            unclaimed = np.maximum(-prices[self.free], 0) @ (self.scaled.max(axis=0) - promised)[self.free]
            if max((promised - reached).max(), mix @ costs - costs[self.live].min(), unclaimed) > _MOST_ERROR:
                raise NotSolved("Inaccurate")
            tied = np.flatnonzero((self.live & (costs < _TOLERANCE / 10)) | (mix > 0))
            self.rounds.append(Round(-optimum.duals[:-1] / self.scales * self.scales.min(), tied))
            if self.free.all():
                margins = np.append(np.maximum(mix, costs), np.maximum(prices, reached - promised))
                tight = prices > _CLEAR_MARGIN
                if margins.min() > _CLEAR_MARGIN and (vertex := self._vertex(mix > 0, tight, floors, slopes)):
                    return vertex
            self.live &= (costs < _SURELY_POSITIVE) | (mix > 0)
            fixed = np.flatnonzero(prices >= min(_SURELY_POSITIVE, prices.max()))
            self.free[fixed] = False
            if not self.free.any() or self._settled():
                return FloatMix(mix, np.flatnonzero(self.live), None, self.rounds)
            for row in fixed.tolist():
                self.program.bound_row(row, reached[row], reached[row])
            self.program.bound_columns(np.append(self.columns[~self.live & (self.columns >= 0)], level), 0, 0)

    def _vertex(self, used: Array, tight: Array, floors: Floats, slopes: Floats) -> FloatMix | None:
        """The one mix of `used` that puts the `tight` on a level, if it is well conditioned."""
        system = np.block([[self.scaled[np.ix_(used, tight)].T, -slopes[tight, None]], [used[used], 0]])
        if used.sum() != tight.sum() or np.linalg.cond(system) > _CLEAR_CONDITION:
            return None
        mix = np.zeros(len(used))
        mix[used] = np.linalg.solve(system, np.append(floors[tight], 1))[:-1]
        tame = max(self.sizes.max(), self.scales.max() / self.scales.min()) < _CLEAR_CONDITION
        tame &= all(abs(self.centres) / _CLEAR_CONDITION < self.scales)
        return FloatMix(mix, np.flatnonzero(used), np.flatnonzero(tight) if tame else None, self.rounds)

    def _new_level(self) -> tuple[Floats, Floats, int]:
        """Add the level's column, so that each free beneficiary gets at least floor + slope * level."""
        free = np.flatnonzero(self.free)
        poorest = free[self.tops[free].argmin()]
        with np.errstate(over="ignore"):
            slopes = np.minimum(self.scales[poorest] / self.scales[free], _LARGEST)
            floors = (self.centres[poorest] - self.centres[free]) / self.scales[free]
        for row, floor in zip(free.tolist(), floors.tolist(), strict=True):
            self.program.bound_row(row, floor, math.inf)
        entries = np.zeros((len(self.free) + 1, 1))
        entries[free, 0] = -slopes
        return floors, slopes, int(self.program.add_columns([1.0], -math.inf, math.inf, entries)[0])

    def _priced_optimum(self) -> tuple[Optimum, Floats]:
        while True:
            self.deadline.check()
            optimum = self.program.solve(self.deadline.clock)
            costs = self.scaled @ optimum.duals[:-1] + optimum.duals[-1]
            wanted = np.flatnonzero(self.live & (self.columns < 0) & (costs < -_TOLERANCE))
            if not wanted.size:
                return optimum, costs
            self._admit(wanted[np.argsort(costs[wanted], kind="stable")[: len(self.free) + 50]])

    def _admit(self, actions: Array) -> None:
        entries = np.vstack([self.scaled[actions].T, np.ones(len(actions))])
        self.columns[actions] = self.program.add_columns(np.zeros(len(actions)), matrix=entries)

    def _settled(self) -> bool:
        """Whether the fixed beneficiaries leave the live actions no freedom. A level is an unknown too."""
        unknowns = int(self.live.sum())
        if unknowns > (~self.free).sum():
            return False
        equations = np.column_stack([self.scaled[np.ix_(self.live, ~self.free)], np.ones(unknowns)])
        return bool(np.linalg.matrix_rank(equations, tol=1e-6) == unknowns)


def floating_mix(rewards: Floats, deadline: Deadline = NEVER) -> FloatMix:
    """A likely leximin mix, to be confirmed. Raises NotSolved if HiGHS fails or is plainly inaccurate."""
    return _Rounds(rewards, deadline).solve()


def without_outliers(rewards: Floats) -> Floats:
    """A table that HiGHS can solve, and whose mix is likely to use much the same actions."""
    centres, scales = median_and_spread(rewards)
    return np.clip(rewards, centres - _OUTLIER * scales, centres + _OUTLIER * scales)


def median_and_spread(rewards: Floats) -> tuple[Floats, Floats]:
    """Each beneficiary's median reward, and the median of its other rewards' distances from that."""
    actions, count = rewards.shape
    centres = np.sort(rewards, axis=0)[actions // 2]
    distances = np.sort(np.abs(rewards - centres), axis=0)
    scales = distances[(actions - 1 + (distances == 0).sum(axis=0)) // 2, np.arange(count)]
    varied = distances[-1] > 0
    return centres, np.where(varied, scales, scales[varied].min() if varied.any() else 1.0)
