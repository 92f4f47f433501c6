"""Action values from the best worst risk that is still open, which depends on the counts alone."""

import heapq
import math

import numpy as np

from solvedgym.core.action_values import ActionValues, out_of_reach
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.fairness.model import Fairness
from solvedgym.models.fairness.rules import State

_WORST, _STEP, _COUNTS = 0, 1, 2  # columns of a state
_EXPANSION_SECONDS = 4e-5


def action_values(model: Fairness, seconds: float) -> ActionValues:
    actions, width = model.ledger.entries.shape
    if min(actions, model.horizon) <= 100:
        cells = math.comb(model.horizon + actions, actions)
        last = cells * actions // (model.horizon + actions)
        fits = 8 * cells + 24 * last * (2 * actions + width) <= limits.memory / 2
        if fits and 1e-8 * cells * (actions + width) + 5e-5 * model.horizon <= seconds:
            return _Lattice(model)
    if seconds < 5:
        raise out_of_reach()
    return _Searched(model, seconds)


class _Lattice(ActionValues):
    """Backward induction over all counts.

    Counts are numbered by the running sums of all but the last, in the combinatorial number system. That
    does not depend on the step, so each step's numbers are the first of the next one's.
    """

    def __init__(self, model: Fairness) -> None:
        super().__init__(model.process())
        ledger, horizon, actions = model.ledger, model.horizon, self.process.actions
        #: As [place][running sum], what it adds to the number.
        self._terms = np.array(
            [[math.comb(total + at, at + 1) for total in range(horizon + 2)] for at in range(actions - 1)],
            int,
        ).reshape(actions - 1, horizon + 2)
        running = np.zeros((1, 0), dtype=np.int64)
        for at in range(actions - 1):
            sizes = [math.comb(total + at, at) for total in range(horizon + 1)]
            earlier = np.concatenate([running[:size] for size in sizes])
            running = np.column_stack([earlier, np.repeat(np.arange(horizon + 1), sizes)])
        self._following = self._after(running)
        counts = np.diff(running, axis=1, prepend=0)
        sums = counts @ ledger.entries[:-1] - counts.sum(axis=1, keepdims=True) * ledger.entries[-1]
        self._first = np.cumsum([0, *(math.comb(step + actions - 1, step) for step in range(horizon + 1))])
        self._open = np.empty(self._first[-1])  # the best worst risk from these counts on, theirs included
        for step in reversed(range(horizon + 1)):
            begin, end = self._first[step : step + 2]
            here = ledger.risks(sums[: end - begin] + step * ledger.entries[-1]).min(axis=1)
            if step < horizon:
                here = np.minimum(here, self._open[end:][self._following[: end - begin]].max(axis=1))
            self._open[begin:end] = here

    def _after(self, running: Array) -> Array:
        """The number after each action, which raises its own running sum and all later ones."""
        places = np.arange(len(self._terms))
        now = self._terms[places, running]
        rises = np.pad(self._terms[places, running + 1] - now, ((0, 0), (0, 1)))
        following: Array = now.sum(axis=1, keepdims=True) + rises[:, ::-1].cumsum(axis=1)[:, ::-1]
        return following

    def at(self, situations: Array) -> Floats:
        whole = situations[:, _STEP : _COUNTS + len(self._terms)].astype(np.int64).T
        numbers, running = np.zeros(len(situations), dtype=np.int64), 0
        for terms, counts in zip(self._terms, whole[1:], strict=True):
            running = running + counts
            numbers += terms.take(running)
        places = self._following.take(numbers, axis=0) + self._first.take(whole[0] + 1)[:, None]
        values: Floats = np.minimum(self._open.take(places) - situations[:, _WORST, None], 0.0)
        return values

    def of_one(self, state: State) -> Floats:
        number = running = 0
        for at, count in enumerate(state.counts[:-1]):
            running += count
            number += self._terms.item(at, running)
        later = self._open[self._first.item(state.step + 1) :]
        values: Floats = np.minimum(later.take(self._following[number]) - state.worst, 0.0)
        return values


class _Searched(ActionValues):
    """For each action, a widest-path search from where it leads. Among equals the deepest goes first."""

    def __init__(self, model: Fairness, seconds: float) -> None:
        super().__init__(model.process())
        self._model, self._most = model, seconds / _EXPANSION_SECONDS / self.process.actions
        self.seconds_each = 4 * _EXPANSION_SECONDS * model.horizon * self.process.actions
        self.optimum()

    def at(self, situations: Array) -> Floats:
        return np.array([self.of_one(self.process.single(row)) for row in situations])

    def _found(self, state: State) -> Floats:
        after = (self.process.step_one(state, action, 0.0)[0] for action in range(self.process.actions))
        return np.array([self._best(each) - state.worst for each in after])

    def _best(self, state: State) -> float:
        ledger, seen = self._model.ledger, set[tuple[int, ...]]()
        waiting = [(-state.worst, self._model.horizon - state.step, 0.0, state.counts)]
        while True:
            depth, left, _, counts = heapq.heappop(waiting)
            if not left:
                return -depth
            if len(seen) > self._most * self.process.actions / 4:
                raise out_of_reach()
            risks = ledger.risks(np.array(counts) @ ledger.entries + ledger.entries).min(axis=1)
            for action, risk in enumerate(risks.tolist()):
                if (later := (*counts[:action], counts[action] + 1, *counts[action + 1 :])) not in seen:
                    seen.add(later)
                    heapq.heappush(waiting, (max(depth, -risk), left - 1, -risk, later))
