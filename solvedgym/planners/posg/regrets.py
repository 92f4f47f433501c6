"""One player's half of an iteration of predictive CFR+, fused into two passes over its nodes."""

import contextlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array
from solvedgym.planners.posg.histories import Histories
from solvedgym.solvers.jit import njit


class RegretMinimiser:
    """Regrets, the present strategy and the average plan of one player."""

    def __init__(self, histories: Histories, dtype: Any, predictive: bool = True) -> None:
        nodes, actions = histories.shape
        self.choices = np.full((nodes, actions), 1 / actions, dtype=dtype)
        self.plan = histories.realise(self.choices.astype(np.float64)).astype(dtype)
        self.average = self.plan.copy()
        self._regrets = np.zeros_like(self.plan)
        self._values = np.zeros(nodes, dtype=dtype)
        self._graph = (
            np.maximum(histories.following, 0).astype(np.uint32),
            histories.factors.astype(dtype),
            histories.view.action_of.astype(np.uint32),
        )
        self._update = _kernel(actions)
        self._prediction = self.plan.dtype.type(predictive)
        self._compiled = False

    def learn(self, gains: Array, share: float) -> None:
        """Answer `gains`, which are overwritten, and give the new plan this share of the average."""
        arrays = gains, self._regrets, self.choices, self.plan, self.average, self._values
        with contextlib.nullcontext() if self._compiled else deadline.paused():
            self._update(*arrays, *self._graph, self.plan.dtype.type(share), self._prediction)
        self._compiled = True


@cache
def _kernel(actions: int) -> Callable[..., None]:
    """Compiled for a fixed number of actions, so that the loops over them unroll."""

    def update(
        gains: Array,
        regrets: Array,
        choices: Array,
        plan: Array,
        average: Array,
        values: Array,
        following: Array,
        factors: Array,
        action_of: Array,
        share: float,
        prediction: float,
    ) -> None:
        zero = share - share
        for node in range(len(values) - 1, -1, -1):
            if node < len(following):
                for symbol in range(len(action_of)):
                    gains[node, action_of[symbol]] += factors[node, symbol] * values[following[node, symbol]]
            value = total = zero
            for action in range(actions):
                value += choices[node, action] * gains[node, action]
            values[node] = value
            for action in range(actions):
                instant = gains[node, action] - value
                regrets[node, action] = max(regrets[node, action] + instant, zero)
                # The next regret is predicted to equal this one, or in plain CFR+ to be 0.
                gains[node, action] = max(regrets[node, action] + prediction * instant, zero)
                total += gains[node, action]
            if total > zero:
                for action in range(actions):
                    choices[node, action] = gains[node, action] / total

        reach = values
        reach[:] = 0
        reach[0] = 1
        for node in range(len(reach)):
            for action in range(actions):
                plan[node, action] = reach[node] * choices[node, action]
                average[node, action] += share * (plan[node, action] - average[node, action])
            if node < len(following):
                for symbol in range(len(action_of)):
                    reach[following[node, symbol]] += factors[node, symbol] * plan[node, action_of[symbol]]

    return njit(nogil=True, error_model="numpy")(update)
