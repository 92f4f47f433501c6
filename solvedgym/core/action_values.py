"""For each action, the best expected return from a situation: the optimal Q-function."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.visits import Visits, listed_visits
from solvedgym.core.types import Array, Floats

_TIE = 2.0**-44  # values this close, for their size, differ only by rounding
_REMEMBERED_BYTES = 2**26


class ActionValues(ABC):
    """A *situation* is what the player knows. It is a state of `process`.

    That is the environment's own process unless part of the state is hidden. Then `situations` and
    `situation` take the environment's states to those of a process that holds only what is known.
    """

    #: Whether the state holds more than a situation. An agent that peeks can then beat these values.
    hides_state = False

    def __init__(self, process: Process) -> None:
        self.process = process
        self._dtype = process.starts()[0].dtype
        self._remembered: dict[Any, Floats] = {}

    @abstractmethod
    def at(self, situations: Array) -> Floats:
        """The values, as [situation][action]."""

    def situations(self, states: Array) -> Array:
        return states

    def situation(self, state: Any, observation: Array | None = None) -> Sequence[Any]:
        """For one state, in the form that `get_state` holds. In a game, the agent's observation is given."""
        row: Sequence[Any] = self.process.row(state)
        return row

    def batch(self, situations: Sequence[Sequence[Any]]) -> Array:
        return np.array(situations, dtype=self._dtype)

    def of(self, states: Array) -> Floats:
        """The values for a batch of the environment's states."""
        return self.at(self.situations(states))

    def of_one(self, state: Any) -> Floats:
        """The values for one state. The caller must not change them."""
        if (values := self._remembered.get(state)) is None:
            values = self.at(self.batch([self.situation(state)]))[0]
            if len(self._remembered) * (values.nbytes + 500) > _REMEMBERED_BYTES:
                self._remembered.clear()
            self._remembered[state] = values
        return values

    def gaps(self, situations: Array) -> Floats:
        return gaps_of(self.at(situations), self.process.legal(situations) != 0)

    def optimum(self) -> float:
        """The best expected return of an episode."""
        situations, chances = self.process.starts()
        return float(chances @ _best(self.at(situations), self.process.legal(situations) != 0))

    def visits(self, policy: Policy) -> Visits:
        """Where the policy goes and what it loses, exactly. Raises NotListable."""
        return listed_visits(self.process, policy, self.gaps)


def gaps_of(values: Floats, legal: Array) -> Floats:
    """What each action loses against the best legal one, as [situation][action]: exactly 0 for a tie."""
    gaps, sizes = _best(values, legal)[:, None] - values, np.abs(values)
    # Two values near 0 may be all rounding, which then shows only beside the others.
    gaps[np.abs(gaps) <= _TIE * (sizes + np.minimum(sizes.max(axis=1, keepdims=True), 1) / 64)] = 0
    return gaps


def _best(values: Floats, legal: Array) -> Floats:
    best: Floats = values.max(axis=1, where=legal, initial=-np.inf)
    return best


class Seat(NamedTuple):
    """The agent whose regret is scored, which is None outside PettingZoo."""

    agent: str | None
    values: ActionValues
    others: Mapping[str | None, Policy]  # for the seats that were given no policy
