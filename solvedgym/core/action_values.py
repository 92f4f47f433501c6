"""For each action, the best expected return from a situation: the optimal Q-function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.errors import TooLarge
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.visits import Visits, listed_visits
from solvedgym.core.types import Array, Floats

_TIE = 2.0**-44  # values this close, for their size, differ only by rounding
_REMEMBERED_BYTES = 2**26
_LISTING_SECONDS = 15.0


class ActionValues(ABC):
    """A *situation* is what the player knows. It is a state of `process`.

    That is the environment's own process unless part of the state is hidden. Then `situations` and
    `situation` take the environment's states to those of a process that holds only what is known.
    """

    #: Whether the state holds more than a situation. An agent that peeks can then beat these values.
    hides_state = False
    #: About the work for one new situation, where that is more than a look-up.
    seconds_each = 0.0

    def __init__(self, process: Process) -> None:
        self.process = process
        self._dtype = process.starts()[0].dtype
        self._remembered: dict[Any, Floats] = {}

    @abstractmethod
    def at(self, situations: Array) -> Floats:
        """The values, as [situation][action]."""

    def situations(self, states: Array) -> Array:
        return states

    def situation(self, state: Any) -> Sequence[Any]:
        """For one state, in the form that `get_state` holds."""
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
            values = self._found(state)
            if len(self._remembered) * (values.nbytes + 500) > _REMEMBERED_BYTES:
                self._remembered.clear()
            self._remembered[state] = values
        return values

    def _found(self, state: Any) -> Floats:
        values: Floats = self.at(self.batch([self.situation(state)]))[0]
        return values

    def gaps(self, situations: Array) -> Floats:
        return gaps_of(self.at(situations), self.process.legal(situations) != 0)

    def optimum(self) -> float:
        """The best expected return of an episode."""
        situations, chances = self.process.starts()
        return float(chances @ _best(self.at(situations), self.process.legal(situations) != 0))

    def visits(self, policy: Policy) -> Visits:
        """Where the policy goes and what it loses, exactly. Raises NotListable."""
        spent = 0.0

        def gaps(situations: Array) -> Floats:
            nonlocal spent
            if (spent := spent + len(situations) * self.seconds_each) > _LISTING_SECONDS:
                raise NotListable
            return self.gaps(situations)

        return listed_visits(self.process, policy, gaps)


class Lookahead(ActionValues):
    """From the values of the next states."""

    @abstractmethod
    def worth(self, states: Array) -> Floats:
        """The best expected return from each."""

    def at(self, situations: Array) -> Floats:
        process, size = self.process, max(1, 2**22 // (self.process.actions * (64 + situations[0].nbytes)))
        if len(situations) > size:
            return np.concatenate(
                [self.at(situations[at : at + size]) for at in range(0, len(situations), size)]
            )
        sources, actions = np.divmod(np.arange(len(situations) * process.actions), process.actions)
        chances = process.chances(situations.take(sources, axis=0), actions)
        tried, outcomes = np.nonzero(chances)
        after, rewards, ended = process.advance(
            situations.take(sources[tried], axis=0), actions[tried], outcomes
        )
        if not ended.all():
            rewards[~ended] += self.worth(after[~ended])
        values = np.bincount(tried, chances[tried, outcomes] * rewards, len(sources))
        return values.astype(np.float64, copy=False).reshape(-1, process.actions)


def out_of_reach() -> TooLarge:
    return TooLarge(
        "Action values need the exact optimum from every state, and this instance has too many states. "
        "Use a smaller one. sg.evaluate still scores a policy here."
    )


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
    #: From the game's state and the agent's observation to a situation, if `values.situation` does not do.
    situation: Callable[[Any, Array], Sequence[Any]] | None = None
    words: Any = None  # in place of the family's
