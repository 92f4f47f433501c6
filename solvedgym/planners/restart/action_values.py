"""Action values for sequences and hazings that are too long to list."""

import copy
import functools
import math

import numpy as np

from solvedgym.core.action_values import ActionValues, Lookahead, out_of_reach
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.restart.model import Hazing, RestartGame
from solvedgym.models.restart.runs import first_rounds
from solvedgym.planners.restart import best_response, dp


def action_values(model: Hazing | RestartGame, seconds: float) -> ActionValues | None:
    if isinstance(model, RestartGame):
        return _RoundValues(model)
    ladder = model.ladder
    rounds = ladder.target // max(1, *(rung.cost for rung in ladder.rungs[:1]), 1)
    if ladder.target < 10**9 and 5e-7 * ladder.target * model.actions + 4e-4 * rounds <= min(seconds, 2):
        return None
    if seconds < 5:
        raise out_of_reach()
    return _HazingValues(model)


class _RoundValues(Lookahead):
    """Within a run of one action it is best to deviate at once, in its last round, or not at all."""

    def __init__(self, model: RestartGame) -> None:
        super().__init__(model.process())
        self._ending, self._decay = float(1 - model.discount), math.log1p(-float(1 - model.discount))
        called, self._begins = np.array([action for action, _ in model.runs]), first_rounds(model.runs)
        payoffs = model.earned(np.arange(model.actions), called[:, None])
        follows = called[:, None] == np.arange(model.actions)
        afresh = float(model.discount * best_response.solve(model, Clock()).value)
        self._paid = payoffs[follows]
        self._deviating = payoffs.max(axis=1, where=~follows, initial=-np.inf) + afresh
        self._firsts = np.array(self._begins[: len(called)], dtype=np.float64)
        self._ends = np.append(self._firsts[1:], np.inf)
        self._after = np.zeros(len(called))  # the value of the next run's first round
        for run in reversed(range(1, len(called))):
            self._after[run - 1] = self._in_runs(np.array([run]), self._firsts[[run]])[0]

    def worth(self, states: Array) -> Floats:
        return self._in_runs(self._firsts.searchsorted(states[:, 0], side="right") - 1, states[:, 0])

    def _in_runs(self, runs: Array, rounds: Array) -> Floats:
        def following(count: Floats, then: Floats) -> Floats:
            later: Floats = np.exp(self._decay * count) * then
            later -= self._paid[runs] * np.expm1(self._decay * count) / self._ending
            return later

        left, deviating = self._ends[runs] - rounds, self._deviating[runs]
        best = following(left, self._after[runs])
        if self.process.actions > 1:
            best = np.maximum(best, np.maximum(deviating, following(left - 1, deviating)))
        return best


class _HazingValues(Lookahead):
    """What is left after some hazing is a hazing problem too, with lower thresholds."""

    def __init__(self, model: Hazing) -> None:
        super().__init__(model.process())
        self._ladder, self._least = model.ladder, functools.lru_cache(maxsize=2**16)(self._solved)
        size = min(dp.smallest_form(model.ladder).bytes_for(model.ladder), limits.memory)
        self.seconds_each = model.actions**2 * (2e-5 + 1e-9 * size)
        self.optimum()

    def worth(self, states: Array) -> Floats:
        return np.array([self._least(self.process.single(row)) for row in states])

    def _solved(self, total: int) -> float:
        rest = copy.copy(self._ladder)
        rest.target, rest.ceiling = rest.target - total, rest.ceiling - total
        rest.needs = [max(0, need - total) for need in rest.needs]
        rest.rungs = tuple(sorted(rung._replace(need=max(0, rung.need - total)) for rung in rest.rungs))
        search = dp.Search(rest, Clock(), 0.0)
        if not search.try_list():
            form = dp.smallest_form(rest)
            if form.bytes_for(rest) > limits.memory or not search.fill(form):
                raise out_of_reach()
        return float(-search.best.total * rest.unit)
