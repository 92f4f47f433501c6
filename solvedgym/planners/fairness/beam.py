"""Good rotas by beam search: narrow where the way is easy, and back and wider where every state is lost.

States are ranked by how near their risks are to the floor, and by what they have wasted. At the prices
that prove the shares fair, the mix's actions leave the priced sum of the risks as it is, and all others
lower it for good. So such an action costs the more, the more steps are left.
"""

import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from solvedgym.models.types import Array, Floats
from solvedgym.planners.fairness.kernels import Ranking
from solvedgym.planners.fairness.sweep import Sweep, Sweeper

_SEGMENT = 2**14  # steps, after which the beam goes on from its best state
_BACK = 12  # steps that are undone at first
_MOST_BYTES = 2**26  # of a beam's states
_PILOT_WORK = 2e7


class Setting(NamedTuple):
    sharpness: float  # times the size of the floor
    thrift: float  # the weight of waste, over the root of the steps left


_SETTINGS = tuple(itertools.starmap(Setting, [(8, 1), (14, 1), (5, 0.3), (8, 4), (14, 0.3), (5, 2), (8, 0)]))


class Beam:
    """`prices` weigh the beneficiaries' risks, and sum to 1."""

    def __init__(self, sweeper: Sweeper, prices: Floats, horizon: int) -> None:
        self._sweeper, self._prices, self._horizon = sweeper, prices, horizon
        self._costs = np.maximum(-sweeper.ledger.changes @ prices, 0.0)
        self._most_width = max(1, _MOST_BYTES // (16 * sweeper.ledger.entries.shape[1] + 700))
        self._step_work = 100.0 + sweeper.ledger.entries.size / 16  # of one state; measured as it goes

    def rotas(self, lower: float) -> Iterator[tuple[Array, float] | None]:
        """Ever better rotas with their worst risks, and None after each slice of work, without end."""
        steps = min(self._horizon, 1000)
        results, best = {}, lower
        for setting in _SETTINGS:
            found = yield from self._attempt(steps, max(lower, 1.2 * best), lower, setting, _PILOT_WORK)
            results[setting] = found[1] if found else lower
            if found and found[1] > best:
                best = found[1]
                if steps == self._horizon:
                    yield found
        settings = sorted(results, key=results.__getitem__, reverse=True)[:4]
        start, best = best, best if steps == self._horizon else lower
        work, gain = max(2 * _PILOT_WORK, 4 * self._horizon * self._step_work), 0.02
        while True:
            found = yield from self._attempt(self._horizon, start, best, settings[0], work)
            if found:
                gain, best = min(0.1, 2 * gain) if found[1] >= start else gain / 2, found[1]
                yield found
            else:
                gain /= 2
                settings.append(settings.pop(0))
            start, work = best * (1 - max(gain, 0.005)), 1.5 * work

    def _attempt(
        self, steps: int, floor: float, to_beat: float, setting: Setting, work: float
    ) -> Generator[None, None, tuple[Array, float] | None]:
        """A rota of `steps`, for about `work`. The floor sinks where no affordable width gets past."""
        sweeper, entries = self._sweeper, self._sweeper.ledger.entries
        sharpness = setting.sharpness / -floor
        # An action that gains more than this lifts a risk out of the score, and one that loses more is out.
        exponents = np.clip(sweeper.ledger.changes, 20 / -sharpness, 20 / sharpness) * -sharpness
        factors = np.exp(exponents, dtype=np.float32)
        sweeper.work += 5 * factors.size
        narrow = max(1, int(work / 2 / steps / self._step_work))
        rota, sums = np.empty(steps, dtype=np.int32), np.zeros(entries.shape[1])
        done = furthest = failures = 0
        spare, sink = work / 2, 0.002  # the work left for going back, and the floor's next step
        while True:
            back, width = _BACK << failures, min(narrow * 3**failures, self._most_width)
            begin, end = max(0, done - back), min(steps, furthest + back if failures else done + _SEGMENT)
            sums = sums - entries[rota[begin:done]].sum(axis=0)
            left = 2 ** (np.log2(self._horizon - np.arange(begin, end)) // 0.5 / 4)  # roots, in few grades
            weights = sharpness * setting.thrift * left
            ranking, before = Ranking(sharpness, factors, self._prices, self._costs, weights), sweeper.work
            sweep = Sweep(sweeper, floor, width, ranking, sums)
            while sweep.advance(end - begin):
                yield None
            done, spent = begin + sweep.step, sweeper.work - before
            rota[begin:done] = path = sweep.path(by_score=done < steps)
            sums += np.bincount(path, minlength=len(entries)) @ entries
            sweeper.work += entries.size / 2 + 10 * len(weights)
            yield None
            if not failures and sweep.step > 2 * _BACK:
                self._step_work = spent / sweep.step / min(width, sweep.widest)
            if done == steps:
                worst = sweeper.worst_risk(rota)
                return (rota, worst) if worst > to_beat else None
            spare -= (sweeper.work - before) * bool(failures)
            if done > furthest + _BACK:
                sink = max(0.002, sink / 2)
            furthest, failures = max(done, furthest), (failures + 1) * sweep.died
            # Going back may take a part of the work that is due by now.
            hopeless = (begin == 0 and sweep.upper == floor) or (failures > 1 and width == self._most_width)
            due = spare - work / 3 * (1 - done / steps)
            if failures and (hopeless or (failures > 1 and 12 * spent > due)):
                if floor <= to_beat:
                    return None
                floor, sink, failures, furthest = max(to_beat, floor * (1 + sink)), 2 * sink, 0, done
