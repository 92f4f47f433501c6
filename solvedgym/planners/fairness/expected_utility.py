"""The rota whose expected utilities are leximin-best, when the length of the game is random.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 3, which gives no
algorithm. A utility is a beneficiary's average reward when the game ends. So a step counts with a weight:
the sum, over the lengths that include it, of the length's chance divided by the length.
"""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.lengths import checked_lengths
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.heuristic import fair_prices
from solvedgym.planners.fairness.layers import Layers, Objective, Vector, require_small
from solvedgym.planners.fairness.policies import RotaPolicy
from solvedgym.planners.fairness.schedule import Schedule
from solvedgym.planners.fairness.solutions import by_beneficiary, solution
from solvedgym.planners.fairness.timing import prepare

_PRICE_SCALE = 2**30


def solve(model: Fairness, clock: Clock, *, lengths: Any = None) -> Solution:
    """By default the game lasts for the horizon. The value and the bounds are still of the worst risk."""
    deadline = prepare(model, clock, rotas=2)
    require_small(model, deadline, "expected-utility")
    law = {model.horizon: 1} if lengths is None else checked_lengths(lengths, model.horizon, deadline)
    objective, longest = _Utilities(model, law), max(law)
    scheduled = Schedule(model, model.fair, None, greedy_ties=False).policy.play().tolist()
    rota, proved = Layers(clock).search(objective, scheduled[:longest])
    utilities = [Fraction(total, objective.scale) for total in objective.outcomes(rota)]
    # The order of steps that weigh alike, and the steps that are never reached, are free to keep risks low.
    stretches = (_spread(rota[begin:end]) for begin, end in itertools.pairwise([0, *law]))
    rota = [*itertools.chain.from_iterable(stretches), *scheduled[: model.horizon - longest]]
    policy = RotaPolicy(len(model.actions), model.horizon, np.array(rota, dtype=np.int32))
    table = by_beneficiary(model, {"expected utility": utilities})
    return solution(model, policy, policy.rota, proved=proved, expected_utilities=table)


def _spread(actions: list[int]) -> list[int]:
    """The same actions, with each one's turns evenly spaced."""
    played, counts = np.unique(actions, return_counts=True)
    dues = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    spread: list[int] = np.repeat(played, counts)[np.argsort(dues, kind="stable")].tolist()
    return spread


class _Utilities(Objective):
    """The sums are the expected utilities so far, times `scale`."""

    def __init__(self, model: Fairness, law: dict[int, int]) -> None:
        assert model.table.integers is not None
        cells, denominator = model.table.integers
        self._rewards, self._lengths = [tuple(row) for row in cells.tolist()], list(law)
        common = 1
        for length in law:
            common = math.lcm(common, length)
            what = "The number of digits in the least common multiple of the lengths"
            limits.require("digits", checks.digits(common), what, "Give fewer possible lengths.")
        # Of each step that comes after one possible length and no later than the next.
        parts = [law[length] * (common // length) for length in reversed(law)]
        self._weights = list(itertools.accumulate(parts))[::-1]
        sizes = [end - begin for begin, end in itertools.pairwise([0, *law])]
        self._later = list(itertools.accumulate(map(mul, sizes[::-1], self._weights[::-1]), initial=0))[::-1]
        self.scale = self._later[0] * denominator
        # Any prices give a true bound. Those that prove the shares fair give a close one.
        self._prices = [max(0, round(price * _PRICE_SCALE)) for price in fair_prices(model).tolist()]
        self._most_priced = max(sum(map(mul, self._prices, row)) for row in self._rewards)
        self._most = cells.max(axis=0).tolist()
        shares, self._size = [Fraction(share) for share in model.fair.shares], max(1, np.abs(cells).max())
        self._shares = [float(share * denominator / self._size) for share in shares]
        self._ceiling = sorted(share * self.scale for share in shares) if model.fair.exact else None

    def outcomes(self, rota: Sequence[int]) -> list[int]:
        times = Counter[int]()
        for (begin, end), weight in zip(itertools.pairwise([0, *self._lengths]), self._weights, strict=True):
            times.update({action: count * weight for action, count in Counter(rota[begin:end]).items()})
        rows = (self._rewards[action] for action in times)
        return [sum(map(mul, times.values(), column)) for column in zip(*rows, strict=True)]

    def moves(self, step: int) -> list[Vector]:
        weight = self._weights[bisect.bisect_right(self._lengths, step)]
        return [tuple(weight * reward for reward in row) for row in self._rewards]

    def keep(self, sums: Vector, kept: Vector, step: int, best: list[int]) -> Vector | None:
        left = self._left(step)
        # The poorest gets no more than any average of all, and nobody more than from its favourite action.
        if sum(map(mul, self._prices, sums)) + left * self._most_priced < best[0] * sum(self._prices):
            return None
        hoped = sorted(total + left * most for total, most in zip(sums, self._most, strict=True))
        return kept if hoped > best else None

    def promise(self, sums: Vector, kept: Vector, step: int) -> Any:
        """What is lost at the prices stays lost. Other departures from the shares count more near the end."""
        if not (left := self._left(step)):
            return sorted(sums)
        whole, played = self._later[0], 1 - left / self._later[0]
        leads = [
            total / (whole * self._size) - played * share
            for total, share in zip(sums, self._shares, strict=True)
        ]
        priced = sum(map(mul, self._prices, leads)) / _PRICE_SCALE
        urgency = self._weights[bisect.bisect_right(self._lengths, step + 1)] / left
        return priced - urgency * math.hypot(*(lead - priced for lead in leads))

    def unbeatable(self, best: list[int]) -> bool:
        """Expected utilities are a mix of the actions' rewards, so none beat the fair shares."""
        return best == self._ceiling

    def _left(self, step: int) -> int:
        """The weight of all later steps."""
        at = bisect.bisect_right(self._lengths, step)
        return self._later[at + 1] + (self._lengths[at] - step - 1) * self._weights[at]
