"""Action values for any process whose states can be listed, by the dynamic programming of `process/`."""

import sys

import numpy as np

from solvedgym.core.action_values import ActionValues, out_of_reach
from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints

# Work is counted, not timed, so that what is in reach does not depend on the machine.
_ROUND_SECONDS, _MOVE_SECONDS, _BYTE_SECONDS = 2e-4, 2e-7, 4e-9


class ListedValues(ActionValues):
    """A table over all the states that any play reaches."""

    def __init__(self, process: Process, seconds: float) -> None:
        super().__init__(process)
        self._seconds = seconds
        self._list(process.starts()[0])

    def at(self, situations: Array) -> Floats:
        situations = situations.astype(self._dtype, copy=False)
        if ((places := self._states.find(situations)) < 0).any():  # states that only `set_state` leads to
            self._list(np.concatenate([self._states.rows, situations]))
            places = self._states.find(situations)
        return self._table.take(places, axis=0)

    def _list(self, roots: Array) -> None:
        from solvedgym.models.process.graph import list_states  # these load Numba
        from solvedgym.planners.process.values import optimum

        try:
            graph = list_states(_Counted(self.process, roots, self._seconds))
        except TooLarge:
            raise out_of_reach() from None
        self._states, self._table = (
            graph.states,
            graph.action_values(optimum(graph, Clock(), graph.legal).values),
        )


class _Counted(Process):
    """The process from `roots` on, with nothing to observe. It raises TooLarge after so much work."""

    low, high, most_steps = np.zeros(1, np.int8), np.zeros(1, np.int8), sys.maxsize

    def __init__(self, process: Process, roots: Array, seconds: float) -> None:
        self._process, self._roots, self._seconds = process, roots, seconds
        self.actions = process.actions

    def starts(self) -> tuple[Array, Floats]:
        return self._roots, np.full(len(self._roots), 1 / len(self._roots))

    def chances(self, states: Array, actions: Ints) -> Floats:
        return self._process.chances(states, actions)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        self._seconds -= _ROUND_SECONDS + len(states) * _MOVE_SECONDS + states.nbytes * _BYTE_SECONDS
        if self._seconds < 0:
            raise out_of_reach()
        return self._process.advance(states, actions, outcomes)

    def observe(self, states: Array) -> Array:
        return np.zeros((len(states), 1), np.int8)

    def legal(self, states: Array) -> Array:
        return self._process.legal(states)
