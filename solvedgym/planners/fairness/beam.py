"""Good rotas by beam search: narrow where the way is easy, and back and wider where every state is lost."""

import itertools
import math
from collections.abc import Generator, Iterator
from typing import TypeAlias

import numpy as np

from solvedgym.core.types import Array
from solvedgym.planners.fairness.heuristic import Heuristic, Setting
from solvedgym.planners.fairness.sweep import Sweep, Sweeper

#: A rota with its worst risk, if there is a better one than before.
Found: TypeAlias = tuple[Array, float] | None

_SETTINGS = tuple(itertools.starmap(Setting, [(8, 1), (13, 1), (5, 0.3), (8, 4), (13, 0.3), (5, 1.5)]))
_ALLOWANCES = (4.0, 16.0, 1.0, math.inf)  # tried in turn, since the first steps cannot tell which is best
_PILOT_STEPS, _PILOT_WORK = 1000, 2e7  # each setting is first tried on so much
_SEGMENT = 2**14  # steps, after which the beam goes on from its best state
_BACK = 12  # steps that are undone at first
_LEAST_SINK = 0.002  # of the floor
_MOST_WORK = 1e18  # of one attempt; a small table makes thousands, which would overflow a float
_MOST_BYTES = 2**26  # of a beam's states


class Beam:
    """Its generators give way, by yielding None, after each slice of work."""

    def __init__(self, sweeper: Sweeper, heuristic: Heuristic, horizon: int) -> None:
        self._sweeper, self._heuristic, self._horizon = sweeper, heuristic, horizon
        self._most_width = max(1, _MOST_BYTES // (16 * sweeper.ledger.entries.shape[1] + 700))
        self._step_work = 300.0 + sweeper.ledger.entries.size / 4  # of one state; measured as it goes
        self._aim = -math.inf  # the best worst risk of the first steps

    def rotas(self, lower: float) -> Iterator[Found]:
        """Rotas that beat `lower` and each other, with ever more work, without end."""
        steps, results, self._aim = min(self._horizon, _PILOT_STEPS), {}, lower
        for setting in (_SETTINGS[0], *_SETTINGS):  # the first only finds the scale
            found = yield from self._attempt(steps, max(lower, 1.15 * self._aim), lower, setting, _PILOT_WORK)
            results[setting] = found[1] if found else lower
            if found and found[1] > self._aim:
                self._aim = found[1]
                yield found if steps == self._horizon else None
        settings = sorted(results, key=results.__getitem__, reverse=True)
        if (
            steps < self._horizon
        ):  # the first steps say little of the long run, and this setting is sound there
            settings.sort(key=lambda setting: setting != _SETTINGS[0])
        best, hope = self._aim if steps == self._horizon else lower, self._aim
        work, gain, misses = max(2 * _PILOT_WORK, min(1.5e9, 20 * self._horizon * self._step_work)), 0.02, 0
        while True:
            floor = max(best * (1 - gain), hope + max(0.05 * hope, (best - hope) / 3))
            setting = settings[misses % 3]._replace(allowance=_ALLOWANCES[misses % 4])
            found = yield from self._attempt(self._horizon, floor, best, setting, work)
            if found and found[1] >= floor:
                gain = min(0.04, 2 * gain)
            else:
                gain, hope = max(0.01, gain / 2), min(hope, floor)
            misses += not found or found[1] < 1.05 * floor
            if found:
                best = found[1]
                yield found
            work = min(1.4 * work, _MOST_WORK)

    def _attempt(
        self, steps: int, floor: float, to_beat: float, setting: Setting, work: float
    ) -> Generator[None, None, Found]:
        """A rota of `steps`, for about `work`. The floor sinks where no affordable width gets past."""
        sweeper, entries = self._sweeper, self._sweeper.ledger.entries
        ranking = self._heuristic.ranking(setting, self._aim)
        sweeper.work += 5 * ranking.factors.size + 10 * self._horizon
        narrow = max(1, int(work / 2 / steps / self._step_work))
        rota, sums = np.empty(steps, dtype=np.int32), np.zeros(entries.shape[1])
        done = furthest = 0
        failures = widenings = 0  # at this place, and of those with this floor
        spare, sink = work / 2, _LEAST_SINK  # the work left for going back, and the floor's next step
        while True:
            back, width = _BACK << min(failures, 7), min(narrow * 3**widenings, self._most_width)
            begin, end = max(0, done - back), min(steps, furthest + back if failures else done + _SEGMENT)
            sums = sums - np.bincount(rota[begin:done], minlength=len(entries)) @ entries
            rest = ranking._replace(weights=ranking.weights[begin:], allowances=ranking.allowances[begin:])
            sweep = Sweep(sweeper, floor, width, rest, sums)
            while sweep.advance(end - begin):
                yield None
            done = begin + sweep.step
            rota[begin:done] = path = sweep.path(by_score=done < steps)
            sums += np.bincount(path, minlength=len(entries)) @ entries
            sweeper.work += entries.size
            spare -= (sweep.work + entries.size) * bool(failures)
            yield None
            if not failures and sweep.step > 2 * _BACK:
                measured = sweep.work / sweep.step / min(width, sweep.widest)
                self._step_work += (measured - self._step_work) * min(1.0, 2 * sweep.step / steps)
            if done == steps:
                worst = sweeper.worst_risk(rota)
                return (rota, worst) if worst > to_beat else None
            if not sweep.died:
                furthest, failures, widenings, sink = done, 0, 0, max(_LEAST_SINK, sink / 2)
                continue
            furthest, failures, widenings = max(done, furthest), failures + 1, widenings + 1
            hopeless = (begin == 0 and sweep.upper == floor) or (widenings > 1 and width == self._most_width)
            due = spare - work / 3 * (1 - done / steps)  # going back may take a part of what is due by now
            if hopeless or (12 * sweep.work > due and (widenings > 1 or spare < 0)):
                if floor <= to_beat:
                    return None
                floor, sink, widenings = max(to_beat, floor * (1 + sink)), 2 * sink, 0
