"""The search behind `exact` and `auto`. Full sweeps lower the upper bound, and beams raise the lower one."""

import math
from collections.abc import Iterator

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Ints
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.beam import Beam
from solvedgym.planners.fairness.heuristic import Heuristic
from solvedgym.planners.fairness.policies import RotaPolicy
from solvedgym.planners.fairness.schedule import Schedule
from solvedgym.planners.fairness.solutions import solution
from solvedgym.planners.fairness.sweep import Sweep, Sweeper
from solvedgym.planners.fairness.timing import prepare
from solvedgym.solvers.leximin.deadline import Deadline

#: Work is counted, not timed, so that every run gives the same result. A unit takes about a nanosecond.
USUAL_WORK = 6e9
_INTERPRETED_WORK = 5e5  # a tenth of a second without Numba, which is enough for small tables
_SECONDS_A_CELL = 2e-7  # before the first sweep
_PROOF_FIRST = 3e7
_MOST_COMPARED = 5 * 10**7


class Search:
    """The best rota so far, and proven bounds, which hold at every moment."""

    def __init__(self, model: Fairness, clock: Clock, gap: float) -> None:
        self._model, self._clock, self._gap = model, clock, gap
        deadline = prepare(model, clock, rotas=3)
        rotas = [_scheduled(model, method, deadline) for method in (1, 2)]
        worsts = [model.ledger.worst_risk(rota) for rota in rotas]
        self.lower, self.rota = max(worsts), rotas[worsts.index(max(worsts))]
        self.upper = model.ledger.first_step_bound()
        clock.report(self.lower, self.upper)

    def run(self, work: float = math.inf, memory: float = math.inf) -> None:
        """Search until the bounds meet, or the work or the time is spent.

        A proof that outgrows `memory` is given up. With no end to the work or time, that raises TooLarge.
        """
        if self._finished or self._model.rewards.size * _SECONDS_A_CELL > self._clock.remaining + 1:
            return
        self._actions = _undominated(self._model.ledger)
        ledger = self._model.ledger.only(self._actions)
        sweeper = self._sweeper = Sweeper(ledger, self.lower, _INTERPRETED_WORK)
        proofs, rotas = self._proofs(min(memory, limits.memory)), self._rotas()
        proving, proof_work = True, 0.0
        while sweeper.work < work and not self._finished:
            before = sweeper.work
            # The beam has most of the usual work, and little after that.
            due = _PROOF_FIRST + 0.3 * before + 0.5 * max(0.0, before - USUAL_WORK)
            if proving and proof_work <= due:
                try:
                    next(proofs)
                except TooLarge:
                    if work == self._clock.remaining == math.inf:
                        raise
                    proving = False
                proof_work += sweeper.work - before
            else:
                next(rotas)

    def solution(self) -> Solution:
        model = self._model
        policy = RotaPolicy(len(model.actions), model.horizon, self.rota)
        return solution(
            model, policy, self.rota, value=self.lower, upper=self.upper, guarantee=model.guarantee
        )

    @property
    def _finished(self) -> bool:
        return self.upper - self.lower <= self._gap or self._clock.expired

    def _rotas(self) -> Iterator[None]:
        heuristic = Heuristic(self._model, self._actions, self._sweeper.ledger)
        for found in Beam(self._sweeper, heuristic, self._model.horizon).rotas(self.lower):
            if found:
                self._offer(*found)
            yield

    def _proofs(self, memory: float) -> Iterator[None]:
        """Full sweeps with ever lower floors. One that loses every state shows that its floor is a bound."""
        sweeper, horizon = self._sweeper, self._model.horizon
        drop, widest, spent = (self.upper - self.lower) / 16, 64, 1e4
        while True:
            floor = max(self.lower, min(self.upper - drop, math.nextafter(self.upper, -math.inf)))
            sweep, steps = Sweep(sweeper, floor, memory=memory), min(horizon, 32)
            # A floor that is far too low shows in the number of states.
            while sweep.widest <= 30 * widest or drop < 1e-3 * -floor:
                sweep.raise_floor(self.lower)
                paused = sweep.advance(steps)
                if not (paused or sweep.died):
                    path = sweep.path()
                    if (rota := path if steps == horizon else self._repeated(path)) is not None:
                        self._offer(rota, sweeper.worst_risk(rota))
                    steps = min(horizon, 4 * steps)
                self._bound(sweep.upper)
                yield
                if sweep.died:
                    drop *= 2 if sweep.work < 2 * spent else 1 if sweep.work < 6 * spent else 0.5
                    widest, spent = max(widest, sweep.widest), max(spent, sweep.work)
                    break
            else:
                drop = min(drop, self.upper - floor) / 3

    def _repeated(self, path: Array) -> Array | None:
        """If the path comes back to risks that it has had, the rota that goes round that cycle for ever."""
        ledger, mixer = self._sweeper.ledger, self._sweeper.moves.mixer.astype(np.uint64)
        if ledger.entries.shape[1] > len(ledger.denominators):
            return None  # the shares were rounded, so risks never quite come back
        self._sweeper.work += len(path) * (100 + 5 * len(mixer))
        hashes = (risks.view(np.uint32) @ mixer for risks in ledger.along(path))
        keys = np.concatenate([np.zeros(1, dtype=np.uint64), *hashes])
        order = np.argsort(keys, kind="stable")
        if not (twins := np.flatnonzero(np.diff(keys[order]) == 0)).size:
            return None
        begin, end = order[twins[0] : twins[0] + 2]
        return np.append(path[:begin], np.resize(path[begin:end], self._model.horizon - begin))

    def _offer(self, rota: Array, worst: float) -> None:
        if worst > self.lower:
            self.rota, self.lower = self._actions[rota].astype(np.int32), worst
            self._clock.report(self.lower, self.upper)

    def _bound(self, upper: float) -> None:
        if upper < self.upper:
            self.upper = upper
            self._clock.report(self.lower, self.upper)


def _scheduled(model: Fairness, method: int, deadline: Deadline) -> Array:
    """A frequency schedule's rota. Its guarantee holds however ties are broken."""
    try:
        return Schedule(model, model.fair, method, greedy_ties=True).policy.play(
            Deadline(deadline.remaining / 4)
        )
    except TooLarge:
        return Schedule(model, model.fair, method, greedy_ties=False).policy.play()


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
