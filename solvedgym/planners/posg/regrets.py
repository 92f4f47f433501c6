"""One player's half of an iteration of CFR+ or a variant, fused into two passes over its nodes."""

import contextlib
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array
from solvedgym.planners.posg.histories import Histories
from solvedgym.solvers.jit import njit


class Variant(NamedTuple):
    prediction: float  # the next regret is expected to be this multiple of the latest one
    averaging: int  # the weight of a plan in the average grows as this power of the iteration
    discount: float | None = None  # at iteration t, old regrets keep the share t^discount / (t^discount + 1)
    updated_values: bool = False  # whether a node's parent sees the value of its new strategy or its old one


class RegretMinimiser:
    """Regrets, the present strategy and the weighted sum of the plans of one player."""

    def __init__(self, histories: Histories, dtype: Any, variant: Variant) -> None:
        nodes, actions = histories.shape
        self.choices = np.full((nodes, actions), 1 / actions, dtype=dtype)
        self.plan = histories.realise(self.choices.astype(np.float64)).astype(dtype)
        self.total = np.zeros_like(self.plan)
        self._regrets = np.zeros_like(self.plan)
        self._values = np.zeros(nodes, dtype=dtype)
        self._graph = (
            np.array(histories.offsets),
            np.maximum(histories.following, 0).astype(np.uint32),
            histories.factors.astype(dtype),
            histories.view.action_of.astype(np.uint32),
        )
        self._update = _kernel(actions)
        self._variant, self._iteration = variant, 0

    def learn(self, gains: Array) -> None:
        """Answer `gains`, which are overwritten, and add the new plan to the total."""
        self._iteration += 1
        variant, iteration = self._variant, self._iteration
        weight = math.prod(range(iteration, iteration + variant.averaging))
        kept = 1 if variant.discount is None else 1 - 1 / (iteration**variant.discount + 1)
        arrays = gains, self._regrets, self.choices, self.plan, self.total, self._values
        numbers = map(self.plan.dtype.type, (weight, kept, variant.prediction))
        with deadline.paused() if iteration == 1 else contextlib.nullcontext():  # it may have to compile
            self._update(*arrays, *self._graph, *numbers, variant.updated_values)


@cache
def _kernel(actions: int) -> Callable[..., None]:
    """Compiled for a fixed number of actions, so that the loops over them unroll."""

    def update(
        gains: Array,
        regrets: Array,
        choices: Array,
        plan: Array,
        total: Array,
        values: Array,
        offsets: Array,
        following: Array,
        factors: Array,
        action_of: Array,
        weight: float,
        kept: float,
        prediction: float,
        updated_values: bool,
    ) -> None:
        zero = weight - weight
        for stage in range(len(offsets) - 2, -1, -1):
            first, last = offsets[stage], offsets[stage + 1]
            for node in range(first, min(last, len(following))):
                for symbol in range(len(action_of)):
                    gains[node, action_of[symbol]] += factors[node, symbol] * values[following[node, symbol]]
            # Flat arrays, and no branch that stores, let the compiler do several nodes at once.
            gain, regret = gains[first:last].ravel(), regrets[first:last].ravel()
            choice, worth = choices[first:last].ravel(), values[first:last]
            for node in range(len(worth)):
                value = mass = updated = zero
                for action in range(actions):
                    value += choice[node * actions + action] * gain[node * actions + action]
                for action in range(actions):
                    at = node * actions + action
                    regret[at] = max(kept * regret[at] + (gain[at] - value), zero)
                    mass += max(regret[at] + prediction * (gain[at] - value), zero)
                for action in range(actions):
                    at = node * actions + action
                    old, new = choice[at], max(regret[at] + prediction * (gain[at] - value), zero) / mass
                    choice[at] = new if mass > zero else old
                    updated += choice[at] * gain[at]
                worth[node] = updated if updated_values else value

        plan.fill(0)
        reach = values
        reach[:] = 0
        reach[0] = 1
        for node in range(len(reach)):
            if reach[node] == zero:  # as most are
                continue
            for action in range(actions):
                plan[node, action] = reach[node] * choices[node, action]
                total[node, action] += weight * plan[node, action]
            if node < len(following):
                for symbol in range(len(action_of)):
                    reach[following[node, symbol]] += factors[node, symbol] * plan[node, action_of[symbol]]

    return njit(nogil=True, error_model="numpy")(update)
