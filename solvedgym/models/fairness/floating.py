"""Leximin in floating point: a sequence of linear programs in HiGHS, each from the last one's basis.

The rounds are those of `rational.py`. Actions join the program only when their prices ask for them.
"""

import math

import numpy as np

from solvedgym.models.linear import LinearProgram, Optimum
from solvedgym.models.types import Array, Floats, Ints

_TOLERANCE = 1e-9  # in units of a beneficiary's usual spread of rewards
_SURELY_POSITIVE = 1e-8
_LARGEST = 1e12  # HiGHS refuses much larger entries


class _Rounds:
    """Rewards are centred and scaled for each beneficiary, by medians, so that outliers spoil nothing."""

    def __init__(self, rewards: Floats) -> None:
        self.centres, self.scales = _usual(rewards)
        with np.errstate(over="ignore"):
            self.scaled = np.clip((rewards - self.centres) / self.scales, -_LARGEST, _LARGEST)
        self.tops = rewards.max(axis=0)
        actions, count = rewards.shape
        self.live, self.free = np.ones(actions, dtype=np.bool_), np.ones(count, dtype=np.bool_)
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

    def solve(self) -> Floats:
        while True:
            level = self._new_level()
            optimum, costs = self._priced_optimum()
            mix = np.where(self.columns >= 0, optimum.columns[self.columns], 0.0)
            prices = np.where(self.free, -optimum.duals[:-1], -math.inf)
            self.live &= (costs < _SURELY_POSITIVE) | (mix > 0)
            fixed = np.flatnonzero(prices >= min(_SURELY_POSITIVE, prices.max()))
            self.free[fixed] = False
            if not self.free.any() or self._settled():
                return np.maximum(mix, 0.0)
            for row, reached in zip(fixed.tolist(), mix @ self.scaled[:, fixed], strict=True):
                self.program.bound_row(row, reached, reached)
            self.program.bound_columns(np.append(self.columns[~self.live & (self.columns >= 0)], level), 0, 0)

    def _new_level(self) -> int:
        """Add the level, measured from the free beneficiary that can get least."""
        free = np.flatnonzero(self.free)
        poorest = free[self.tops[free].argmin()]
        entries = np.zeros((len(self.free) + 1, 1))
        with np.errstate(over="ignore"):
            entries[free, 0] = -np.minimum(self.scales[poorest] / self.scales[free], _LARGEST)
            floors = (self.centres[poorest] - self.centres[free]) / self.scales[free]
        for row, floor in zip(free.tolist(), floors.tolist(), strict=True):
            self.program.bound_row(row, floor, math.inf)
        return int(self.program.add_columns([1.0], -math.inf, math.inf, entries)[0])

    def _priced_optimum(self) -> tuple[Optimum, Floats]:
        while True:
            optimum = self.program.solve()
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


def floating_mix(rewards: Floats) -> tuple[Floats, Ints]:
    """The leximin mix, and the actions that any such mix may use. Raises NotSolved if HiGHS fails."""
    rounds = _Rounds(rewards)
    mix = rounds.solve()
    mix[mix * np.maximum(np.abs(rounds.scaled).max(axis=1), 1) < 1e-13] = 0.0  # rounding, not use
    return mix / mix.sum(), np.flatnonzero(rounds.live)


def _usual(rewards: Floats) -> tuple[Floats, Floats]:
    """Each beneficiary's median reward, and the median of its other rewards' distances from that."""
    actions, count = rewards.shape
    centres = np.sort(rewards, axis=0)[actions // 2]
    distances = np.sort(np.abs(rewards - centres), axis=0)
    scales = distances[(actions - 1 + (distances == 0).sum(axis=0)) // 2, np.arange(count)]
    varied = distances[-1] > 0
    return centres, np.where(varied, scales, scales[varied].min() if varied.any() else 1.0)
