"""What the optimal policies for two arms and for a few have in common."""

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.counts import Counts
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits.timing import Deadline


class Cost(NamedTuple):
    states: float
    memory: float  # bytes
    seconds: float  # a rough guess, the same on every machine so that `auto` is too


@dataclass(frozen=True, eq=False)
class CountsPolicy(Policy):
    """The best arm at every state. Its table is for episodes in which no pull was wasted.

    A wasted pull leaves the same problem with a smaller budget, which is solved when it is first met.
    """

    model: BernoulliBandit
    first_values: Floats  # for each arm, the best return after pulling it first

    @staticmethod
    @abstractmethod
    def cost(model: BernoulliBandit) -> Cost: ...

    @classmethod
    @abstractmethod
    def solve(cls, model: BernoulliBandit, deadline: Deadline | None = None) -> Self:
        """Raises OutOfTime at the deadline."""

    @abstractmethod
    def best_arms(self, successes: Ints, pulls: Ints) -> Ints:
        """For states with fewer pulls than the budget, given as [state][arm]."""

    @property
    def value(self) -> float:
        """The expected return. Backward induction found it for the very choices that the table holds."""
        return float(self.first_values.max())

    def probabilities(self, observations: Array) -> Floats:
        arms, budget = len(self.model.priors), self.model.budget
        time, successes, pulls, _ = Counts.read(observations, arms, budget)
        wasted = (time - pulls.sum(axis=1)).clip(0)
        running = wasted + pulls.sum(axis=1) < budget
        chosen = np.zeros(len(time), dtype=np.int64)
        for count in np.unique(wasted[running]).tolist():
            rows = np.flatnonzero(running & (wasted == count))
            chosen[rows] = self._after_wasting(count).best_arms(successes[rows], pulls[rows])
        return one_hot(chosen, arms + 1)

    def _after_wasting(self, pulls: int) -> Self:
        if not pulls:
            return self
        if pulls not in self._shorter:
            if len(self._shorter) * self.cost(self.model).memory > limits.memory:
                self._shorter.clear()
            self._shorter[pulls] = self.solve(
                dataclasses.replace(self.model, budget=self.model.budget - pulls)
            )
        return self._shorter[pulls]

    @cached_property
    def _shorter(self) -> dict[int, Self]:
        return {}
