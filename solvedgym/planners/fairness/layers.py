"""The rota whose outcomes are leximin-best, by dynamic programming over the steps in Python's integers.

In leximin a tie for the poorest is decided by the next poorest, so nothing here may round. Each pass keeps
up to some number of states at each step, and drops those that cannot beat the best rota so far. Narrow
passes find good rotas quickly, and the first pass that has room for every state proves the best one.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import add, ge, itemgetter
from typing import Any, TypeAlias

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.timing import SECONDS_A_FRACTION
from solvedgym.solvers.leximin.deadline import Deadline

Vector: TypeAlias = tuple[int, ...]
#: The sum of the moves so far, what else the objective keeps, and (earlier path, latest action) or None.
State: TypeAlias = tuple[Vector, Vector, Any]

_SECONDS_A_SUM = 3e-7  # of one beneficiary at one step, over the few times that a rota is valued
_STATES_A_MOVE = 8  # what a move counts for against the limit on states, beside its numbers
_REMEDY = "Shorten the horizon, or pass time_limit for the best rota found in that time."


class Objective(ABC):
    """An outcome for each beneficiary, which depends on the sums of a rota's moves."""

    #: What is kept of the path at the start. Of two paths to one sum, that with more of it is no worse.
    kept: Vector = ()

    @abstractmethod
    def outcomes(self, rota: Sequence[int]) -> list[int]:
        """Each beneficiary's."""

    @abstractmethod
    def moves(self, step: int) -> list[Vector]:
        """What each action adds to the sums at this step, counted from 0."""

    @abstractmethod
    def keep(self, sums: Vector, kept: Vector, step: int, best: list[int]) -> Vector | None:
        """What to keep after the step, or None if no rota from there beats the sorted outcomes `best`."""

    @abstractmethod
    def promise(self, sums: Vector, kept: Vector, step: int) -> Any:
        """Greater for a state that a narrow pass should prefer. At the last step, the sorted outcomes."""

    def unbeatable(self, best: list[int]) -> bool:
        """Whether these sorted outcomes are known to be the best without a search."""
        return False


class _Stopped(Exception):
    pass


class Layers:
    """Searches that share one clock. Without a time limit, too much work or memory raises TooLarge."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._timed, self._work = clock, clock.remaining < math.inf, 0

    def search(self, objective: Objective, rota: list[int]) -> tuple[list[int], bool]:
        """The best rota that is found of the length of `rota`, and whether it is proved best."""
        best, width, complete = sorted(objective.outcomes(rota)), 4, False
        while not (complete or objective.unbeatable(best)):
            try:
                last, complete = self._pass(objective, len(rota), best, width)
            except _Stopped:
                return rota, False
            if last:
                rota = _unwound(last[0][2])
                best = sorted(objective.outcomes(rota))
            width *= 8
        return rota, True

    def _pass(
        self, objective: Objective, steps: int, best: list[int], width: int
    ) -> tuple[list[State], bool]:
        """The best final state, if any beats `best`, and whether the pass had room for all states."""
        layer: list[State] = [((0,) * len(objective.moves(0)[0]), objective.kept, None)]
        complete = True
        for step in range(steps):
            layer = self._children(objective, layer, step, best)
            if len(layer) > (room := width if step + 1 < steps else 1):
                complete = complete and step + 1 == steps
                layer = self._most_promising(objective, layer, step, room)
            if not layer:
                break
        return layer, complete

    def _children(self, objective: Objective, layer: list[State], step: int, best: list[int]) -> list[State]:
        moves, fronts = objective.moves(step), dict[Vector, list[State]]()
        numbers, bits = len(moves[0]), max(map(abs, best)).bit_length()
        size, states = 400 + (numbers + len(objective.kept)) * (48 + bits // 7), 0
        for before, had, path in layer:
            work = len(moves) * (_STATES_A_MOVE + numbers)
            for action, move in enumerate(moves):
                sums = tuple(map(add, before, move))
                if (kept := objective.keep(sums, had, step, best)) is None:
                    continue
                front = fronts.setdefault(sums, [])
                work += len(front)
                if not any(all(map(ge, other[1], kept)) for other in front):
                    front[:] = [other for other in front if not all(map(ge, kept, other[1]))]
                    front.append((sums, kept, (path, action)))
                    states += 1
            self._spend(work, (len(layer) + states) * size)
        return list(itertools.chain.from_iterable(fronts.values()))

    def _most_promising(self, objective: Objective, layer: list[State], step: int, room: int) -> list[State]:
        ranked = []
        for state in layer:
            self._spend(0, 0)
            ranked.append((objective.promise(state[0], state[1], step), state))
        return [state for _, state in sorted(ranked, key=itemgetter(0), reverse=True)[:room]]

    def _spend(self, work: int, memory: int) -> None:
        self._work += work
        if self._clock.expired or (self._timed and memory > limits.memory):
            raise _Stopped
        if not self._timed:
            limits.require("states", self._work, "The size of the search for the leximin-best rota", _REMEDY)
            limits.require("memory", memory, "The search for the leximin-best rota", _REMEDY)


def require_small(model: Fairness, deadline: Deadline, planner: str) -> None:
    """Refuse a model for which even one rota cannot be valued in exact arithmetic."""
    if model.table.integers is None:
        raise TooLarge(f'This table is too large for the exact arithmetic of {planner}. Use "auto".')
    numbers = model.horizon * len(model.beneficiaries)
    limits.require("states", numbers, f"The horizon times the beneficiaries, for {planner},", 'Use "auto".')
    seconds = model.rewards.size * SECONDS_A_FRACTION + numbers * _SECONDS_A_SUM
    deadline.require(seconds, "Valuing a rota in exact arithmetic")


def _unwound(path: Any) -> list[int]:
    rota = []
    while path is not None:
        path, action = path
        rota.append(action)
    return rota[::-1]
