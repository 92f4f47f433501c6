"""A model's rules, in the one form that environments and evaluators read."""

import math
from abc import ABC, abstractmethod
from itertools import accumulate
from typing import Any, Self

import numpy as np

from solvedgym.core.types import Array, Floats, Ints


class Process(ABC):
    """An episodic decision process with numbered actions and numbered chance outcomes.

    For a problem of your own, subclass it and call `sg.register`. Give `actions`, `low`, `high`,
    `starts`, `advance` and `observe`, and `chances` if a step can have several outcomes.

    A batch of states is a 2-D array with one state a row; equal rows are the same state. No method
    changes its arguments, and each returns arrays that the caller may keep. All chance in a step
    comes from one uniform draw.

    The `_one` methods do the same for a single state, which is any immutable, picklable value. They
    go through the batch methods by default. A model overrides them in plain Python for speed, and
    both forms must then give the same results, bit for bit.
    """

    actions: int  #: How many actions there are.
    low: Array  #: The least value of each feature of the observation. An array's dtype is the observation's.
    high: Array  #: The greatest value of each feature.
    cyclic: bool = False  # whether an episode can come back to a state
    widening: bool = False  # whether each step reaches as many states as the last, up to `most_steps`
    unbounded: bool = False  # whether the states may be infinitely many, as with a queue without a limit
    most_steps: float = math.inf  #: No episode is longer.
    most_return: float = math.inf  #: No episode earns more. It is the bound where states cannot be listed.

    @abstractmethod
    def starts(self) -> tuple[Array, Floats]:
        """The possible first states, and their probabilities."""

    def chances(self, states: Array, actions: Ints) -> Floats:
        """The probability of each chance outcome, as [state][outcome], padded with zeros."""
        return np.ones((len(states), 1))

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        """The chance outcomes that uniform `draws` select."""
        return pick(self.chances(states, actions), draws)

    @abstractmethod
    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        """Next states, rewards and whether each episode has ended."""

    @abstractmethod
    def observe(self, states: Array) -> Array:
        """Observations, as [state][feature]. Final states are observed too."""

    def legal(self, states: Array) -> Array:
        """Action masks, as int8 [state][action], with at least one action in each."""
        return np.ones((len(states), self.actions), dtype=np.int8)

    def facts(self, states: Array, actions: Ints) -> dict[str, Array]:
        """Further `info` entries about taking `actions` in `states`."""
        return {}

    def first(self, draws: Floats) -> Array:
        """The first states that uniform `draws` select."""
        states, probabilities = self.starts()
        totals = np.cumsum(probabilities)
        chosen: Array = states.take(totals.searchsorted(draws * totals[-1], side="right"), axis=0)
        return chosen

    def single(self, row: Array) -> Any:
        """One row of a batch, in the form that the `_one` methods take."""
        return tuple(row.tolist())

    def row(self, state: Any) -> Any:
        """The inverse of `single`, as a sequence of numbers. Override the two together."""
        return state

    def first_one(self, draw: float) -> Any:
        return self.single(self.first(np.array([draw]))[0])

    def step_one(self, state: Any, action: int, draw: float) -> tuple[Any, float, bool]:
        states, actions = np.array([state]), np.array([action])
        after, rewards, ended = self.advance(states, actions, self.sample(states, actions, np.array([draw])))
        return self.single(after[0]), float(rewards[0]), bool(ended[0])

    def observe_one(self, state: Any) -> Array:
        observation: Array = self.observe(np.array([state]))[0]
        return observation

    def legal_one(self, state: Any) -> Array:
        mask: Array = self.legal(np.array([state]))[0]
        return mask

    def facts_one(self, state: Any, action: int) -> dict[str, Any]:
        """Override together with `facts`."""
        return {}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # immutable, and tree search copies environments often


def pick(probabilities: Array, draws: Floats) -> Ints:
    """For each row, the index that a draw in [0, 1) selects. A zero is never selected.

    For one row this is `bisect_right(totals, draw * totals[-1])` over its running totals.
    """
    rows, width = probabilities.shape
    if width == 1:
        return np.zeros(rows, dtype=np.int64)
    if 32 * width <= rows:  # NumPy is slow along short rows
        columns = list(accumulate(probabilities.T.astype(np.float64, copy=False)))
        targets = draws * columns.pop()
        counts: Ints = (columns[0] <= targets).astype(np.int64)
        for column in columns[1:]:
            counts += column <= targets
        return counts
    totals = np.cumsum(probabilities, axis=1, dtype=np.float64)
    chosen: Ints = (totals <= (draws * totals[:, -1])[:, None]).sum(axis=1)
    return chosen
