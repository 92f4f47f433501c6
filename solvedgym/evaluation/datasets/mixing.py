"""A mix of optimal and random play with a given normalised score."""

import contextlib
import functools

import numpy as np

from solvedgym.core.action_values import ActionValues, gaps_of
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import exact_return
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Array, Floats, Ints

_MOST_LISTED = 400_000  # situations, since each trial of an epsilon lists them again


def extremes(values: Floats, masks: Array) -> tuple[Floats, Floats]:
    """Optimal and random play, each uniform over its actions, as [situation][action]."""
    legal = masks != 0
    best = (gaps_of(values, legal) == 0) & legal
    return best / best.sum(axis=1, keepdims=True), legal / legal.sum(axis=1, keepdims=True)


class Mix:
    """Epsilon-greedy on the action values, where the value of that can be listed.

    Elsewhere a whole episode is random with chance 1 - `quality`, which is exact whatever random play earns.
    """

    def __init__(self, values: ActionValues, quality: float, random_value: float, is_exact: bool) -> None:
        self.value = random_value + quality * (values.optimum() - random_value)
        self.epsilon, self.by_step = 1 - quality, quality in (0, 1)
        if is_exact and not self.by_step:
            with contextlib.suppress(NotListable):
                self.epsilon, self.by_step = _epsilon(values, quality, random_value), True
        self._extremes = functools.lru_cache(maxsize=2**22 // (64 + values.process.actions))(self._of_bytes)

    def begin(self) -> None:
        self._random = self.epsilon

    def choices(self, values: Floats, mask: Array) -> Floats:
        """The chance of each action, given the episode so far."""
        self._optimal, self._uniform = self._extremes(values.tobytes(), (mask != 0).tobytes())
        return (1 - self._random) * self._optimal + self._random * self._uniform

    def played(self, action: int) -> None:
        if not self.by_step:  # Bayes' rule, for whether this is a random episode
            random = self._random * self._uniform[action]
            self._random = random / (random + (1 - self._random) * self._optimal[action])

    @staticmethod
    def _of_bytes(values: bytes, mask: bytes) -> tuple[Floats, Floats]:
        optimal, uniform = extremes(np.frombuffer(values)[None], np.frombuffer(mask, np.bool_)[None])
        return optimal[0], uniform[0]


def _epsilon(values: ActionValues, quality: float, random_value: float) -> float:
    from scipy.optimize import brentq

    distance = values.optimum() - random_value
    if distance <= 1e-12 * max(abs(random_value), 1e-3):  # random play is optimal
        return 1 - quality

    def excess(epsilon: float) -> float:
        if epsilon in (0, 1):
            return 1 - epsilon - quality
        value = exact_return(_InFullView(values.process), _EpsilonGreedy(values, epsilon))
        return (value - random_value) / distance - quality

    return float(brentq(excess, 0, 1, xtol=1e-15, rtol=1e-13))


class _InFullView(Process):
    """Its observations are its states."""

    def __init__(self, process: Process) -> None:
        self._process, self.actions, self.cyclic = process, process.actions, process.cyclic
        self.low = self.high = process.starts()[0][0]

    def starts(self) -> tuple[Array, Floats]:
        return self._process.starts()

    def chances(self, states: Array, actions: Ints) -> Floats:
        return self._process.chances(states, actions)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        return self._process.advance(states, actions, outcomes)

    def observe(self, states: Array) -> Array:
        return states


class _EpsilonGreedy(Policy):
    def __init__(self, values: ActionValues, epsilon: float) -> None:
        self._values, self._epsilon, self._listed = values, epsilon, 0.0

    def probabilities(self, observations: Array) -> Floats:
        self._listed += len(observations) * (1 + 2e5 * self._values.seconds_each) + 40
        if self._listed > _MOST_LISTED:
            raise NotListable
        optimal, uniform = extremes(self._values.at(observations), self._values.process.legal(observations))
        return (1 - self._epsilon) * optimal + self._epsilon * uniform
