"""The search behind `exact` and `auto`: ever wider sweeps, from the frequency schedules upwards."""

import math

import numpy as np

from solvedgym.models.clock import Clock
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.fairness.model import Fairness
from solvedgym.models.solution import Solution
from solvedgym.models.types import Ints
from solvedgym.planners.fairness.findings import solution
from solvedgym.planners.fairness.policies import RotaPolicy
from solvedgym.planners.fairness.schedule import Schedule
from solvedgym.planners.fairness.sweep import Sweeper

_SHORT_HORIZONS = (64, 512)  # their optima are upper bounds, and often the answer
_MOST_SHORT_WORK = 2 * 10**8
_HEIGHTS = (7 / 8, 5 / 8, 1 / 4, 0)  # of a sweep's floor, from the best so far to the upper bound
_MOST_COMPARED = 5 * 10**7


class Search:
    """The best rota so far, and proven bounds, which hold at every moment."""

    def __init__(self, model: Fairness, clock: Clock, gap: float) -> None:
        self._model, self._clock, self._gap = model, clock, gap
        schedules = (Schedule(model, model.fair, method, greedy_ties=True) for method in (1, 2))
        self.rota = max((each.policy.play() for each in schedules), key=model.ledger.worst_risk)
        self.lower, self.upper = model.ledger.worst_risk(self.rota), model.ledger.first_step_bound()
        self._actions = _undominated(model.ledger)
        self._sweeper = Sweeper(model.ledger.only(self._actions), clock)
        clock.report(self.lower, self.upper)

    def run(self, work: float = math.inf) -> None:
        """Search until the bounds meet, or `work` operations or the time are spent."""
        for horizon in _SHORT_HORIZONS:
            if 4 * horizon < self._model.horizon:
                self._sweeper.work_left = min(work / 4, _MOST_SHORT_WORK)
                self._widen(horizon)
        self._sweeper.work_left = work
        self._widen(self._model.horizon)

    def solution(self) -> Solution:
        model = self._model
        policy = RotaPolicy(len(model.actions), model.horizon, self.rota)
        return solution(model, policy, self.rota, upper=self.upper, guarantee=model.guarantee)

    def _widen(self, horizon: int) -> None:
        """High floors come first, since a sweep that fails tends to fail early."""
        worst_risk = self._model.ledger.worst_risk
        reached, width = worst_risk(self.rota[:horizon]), self._sweeper.cheap_width
        while True:
            for height in _HEIGHTS:
                if self.upper - reached <= self._gap or self._sweeper.spent:
                    return
                found, upper = self._sweeper.sweep(horizon, reached + height * (self.upper - reached), width)
                before = self.lower, self.upper
                if found is not None:
                    rota = self._actions[found].astype(np.int32)
                    reached = worst_risk(rota)
                    if horizon == self._model.horizon:
                        self.rota, self.lower = rota, reached
                self.upper = min(self.upper, max(upper, reached))
                if (self.lower, self.upper) != before:
                    self._clock.report(self.lower, self.upper)
                if found is not None:
                    break
            width *= 4


def _undominated(ledger: Ledger) -> Ints:
    """The actions, without those that another matches for everyone, where comparing them is cheap."""
    changes = ledger.changes
    if len(changes) * changes.size > _MOST_COMPARED:
        return np.arange(len(changes))
    kept: list[int] = []
    for action in np.lexsort(-changes.T).tolist():  # whatever dominates an action comes before it
        if not (changes[kept] >= changes[action]).all(axis=1).any():
            kept.append(action)
    return np.sort(kept)
