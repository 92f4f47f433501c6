"""Action values of walks: by backward induction under a known law, and by listing lassos otherwise."""

import functools

import numpy as np

from solvedgym.core.action_values import ActionValues, out_of_reach
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.stopping.model import AdversarialStopping, GraphStopping
from solvedgym.planners.stopping.best_completion import CompletionValues
from solvedgym.planners.stopping.max_plus import Powers, levels
from solvedgym.planners.stopping.work_limit import WorkLimit

_WINDOW = 1024  # steps


def action_values(model: GraphStopping | AdversarialStopping, seconds: float) -> ActionValues:
    if isinstance(model, AdversarialStopping):
        return CompletionValues(model, seconds)
    graph, steps = model.graph, model.law.steps
    fits = steps < 10**9 and 8 * steps * graph.vertices <= limits.memory / 2
    if fits and steps * (1e-5 + 1e-8 * len(graph.targets)) <= (seconds if graph.vertices > 200 else 0.5):
        return _WalkValues(model, steps)
    if 3e-9 * levels(model) * graph.vertices**3 > seconds or seconds < 5:
        raise out_of_reach()
    return _WalkValues(model, _WINDOW)


class _WalkValues(ActionValues):
    """A table for each window of time, made when needed. Max-plus powers give the values at its end."""

    def __init__(self, model: GraphStopping, window: int) -> None:
        super().__init__(model.process())
        self._model, self._window = model, window
        self._table = functools.lru_cache(maxsize=64)(self._filled)

    def at(self, situations: Array) -> Floats:
        graph, (vertices, times) = self._model.graph, situations.T
        edges = graph.edges_for(vertices[:, None], np.arange(self.process.actions))
        values, (windows, places) = graph.rewards[edges], np.divmod(times, self._window)
        for window in range(int(windows.min()), int(windows.max()) + 1):
            if (rows := windows == window).any():
                values[rows] += self._table(window)[places[rows, None], graph.targets[edges[rows]]]
        return values

    def _filled(self, window: int) -> Floats:
        """As [time][vertex]: what follows the move at that time into that vertex."""
        graph, begin = self._model.graph, window * self._window
        times = np.arange(begin, min(begin + self._window, self._model.law.steps))
        going = self.process.chances(np.column_stack([times, times]), times)[:, 0]
        table, values = np.empty((len(times), graph.vertices)), self._values_at(begin + len(times))
        for place in reversed(range(len(times))):
            table[place] = going[place] * values
            values = np.maximum.reduceat(graph.rewards + table[place].take(graph.targets), graph.first[:-1])
        return table

    def _values_at(self, time: int) -> Floats:
        graph, law = self._model.graph, self._model.law
        if time >= law.steps:
            return np.zeros(graph.vertices)
        self._powers.values = np.zeros(graph.vertices, dtype=np.int64)
        for _ in self._powers.backward(time):
            pass
        *_, (_, running) = law.stretches(time)
        return np.array([value / (running * graph.scale) for value in self._powers.values.tolist()])

    @functools.cached_property
    def _powers(self) -> Powers:
        return Powers(self._model, WorkLimit(Clock()))
