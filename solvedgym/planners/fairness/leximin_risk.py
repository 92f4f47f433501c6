"""The rota for which the beneficiaries' own worst risks are leximin-best.

The problem is NP-hard: Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses",
Corollary 3. The paper gives no algorithm for it. The lowest of these risks is the worst risk, so the
search starts from the rota of `auto`, whose bounds it keeps.
"""

import dataclasses
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from operator import add
from typing import Any

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness import auto
from solvedgym.planners.fairness.layers import Layers, Objective, Vector, require_small
from solvedgym.planners.fairness.policies import RotaPolicy
from solvedgym.planners.fairness.solutions import by_beneficiary, solution
from solvedgym.planners.fairness.timing import prepare


def solve(model: Fairness, clock: Clock) -> Solution:
    require_small(model, prepare(model, clock, rotas=4), "leximin-risk")
    if model.fair.period is None:
        raise TooLarge('leximin-risk needs exact fair shares, and these are in floating point. Use "auto".')
    changes, scale = model.whole_changes(np.arange(len(model.actions)))
    objective, start = _WorstRisks(changes), auto.solve(model, clock.portion(0.5))
    assert isinstance(start.policy, RotaPolicy)
    rota, proved = _search(objective, Layers(clock), start.policy.rota.tolist(), model.fair.period)
    worsts = [Fraction(worst, scale) for worst in objective.outcomes(rota)]
    policy = RotaPolicy(len(model.actions), model.horizon, np.array(rota, dtype=np.int32))
    further: dict[str, Any] = {"proved": proved, "worst_risks": by_beneficiary(model, {"worst risk": worsts})}
    found = solution(
        model, policy, policy.rota, upper=float(start.upper), guarantee=model.guarantee, **further
    )
    return dataclasses.replace(found, lower=max(found.lower, start.lower))


def _search(objective: "_WorstRisks", layers: Layers, rota: list[int], period: int) -> tuple[list[int], bool]:
    """A shorter horizon's best rota is best for every longer one too, if it can repeat for ever."""
    steps = max(32, 2 * period)
    while 2 * steps < len(rota):
        opening, proved = layers.search(objective, rota[:steps])
        if repeated := objective.repeated(opening, len(rota)):
            return max(repeated, rota, key=lambda each: sorted(objective.outcomes(each))), proved
        if not proved:
            return rota, False
        steps *= 4
    return layers.search(objective, rota)


class _WorstRisks(Objective):
    """The sums are the risks, and each beneficiary's worst so far is kept."""

    def __init__(self, changes: list[Vector]) -> None:
        self._changes, self.kept = changes, (0,) * len(changes[0])

    def outcomes(self, rota: Sequence[int]) -> list[int]:
        columns = zip(*self._changes, strict=True)
        return [min(accumulate(map(column.__getitem__, rota), initial=0)) for column in columns]

    def moves(self, step: int) -> list[Vector]:
        return self._changes

    def keep(self, sums: Vector, kept: Vector, step: int, best: list[int]) -> Vector | None:
        if min(sums) < best[0]:
            return None
        worsts = tuple(map(min, kept, sums))
        return worsts if sorted(worsts) > best else None

    def promise(self, sums: Vector, kept: Vector, step: int) -> Any:
        return sorted(kept), sorted(sums)

    def repeated(self, rota: list[int], horizon: int) -> list[int] | None:
        """If the rota comes back to risks that it has had, the one that goes round that cycle instead."""
        risks, seen = self.kept, {self.kept: 0}
        for end, action in enumerate(rota, 1):
            risks = tuple(map(add, risks, self._changes[action]))
            if (begin := seen.setdefault(risks, end)) < end:
                return (rota[:begin] + rota[begin:end] * (horizon // (end - begin) + 1))[:horizon]
        return None
