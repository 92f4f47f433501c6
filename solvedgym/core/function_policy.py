"""Agents that give one action for one observation, as Policies."""

import copy
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.policy import Policy, is_empty, one_hot
from solvedgym.core.types import Array, Floats


class ActionPolicy(Policy, ABC):
    """A batch is an array or a list of observations, which the agent is given one after another."""

    _trusted = False
    actions: int

    @abstractmethod
    def act(self, observation: Any, mask: Array | None, memory: Any) -> tuple[Any, Any]:
        """The action as the agent gives it, and the next memory. A memory is any one object."""

    def decide(
        self, observations: Any, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        rows = copy.deepcopy(observations)  # an agent may write into them
        chosen, later, forgets = np.empty(len(rows), dtype=np.int64), memory.copy(), is_empty(memory)
        for at, row in enumerate(rows):
            action, kept = self.act(
                row, None if masks is None else masks[at], None if forgets else memory[at]
            )
            chosen[at] = self.index(action)
            if not forgets:
                later[at] = kept
        return one_hot(chosen, self.actions), later

    def stateless(self) -> "ActionPolicy":
        """The same agent, for where it turns out to use no memory."""
        return self

    def index(self, action: Any) -> int:
        try:
            index = operator.index(action.item() if hasattr(action, "item") else action)
        except (TypeError, ValueError, RuntimeError):
            index = -1
        if not 0 <= index < self.actions:
            raise InvalidModel(
                f"The policy must return an integer from 0 to {self.actions - 1}, not {shown(action)}. "
                "For logits or probabilities, use sg.Policy.from_logits or sg.Policy.from_probabilities."
            )
        return index


class FunctionPolicy(ActionPolicy):
    """A function from one observation to an action."""

    def __init__(self, function: Callable[[Any], Any], actions: int) -> None:
        self.function, self.actions = function, actions

    def act(self, observation: Any, mask: Array | None, memory: Any) -> tuple[Any, Any]:
        action = self.function(observation)
        if isinstance(action, tuple) and len(action) == 2 and action[1] is None:  # a `predict` without state
            action = action[0]
        return action, None
