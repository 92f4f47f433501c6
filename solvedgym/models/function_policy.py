"""A plain function as a Policy."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.types import Array, Floats


class FunctionPolicy(Policy):
    """A function from one observation to an action."""

    def __init__(self, function: Callable[[Array], Any], actions: int) -> None:
        self.function, self.actions = function, actions

    def choices(self, observations: Array) -> list[int]:
        return [self._checked(self.function(row)) for row in observations.copy()]

    def probabilities(self, observations: Array) -> Floats:
        return one_hot(np.array(self.choices(observations), dtype=np.int64), self.actions)

    def _checked(self, action: Any) -> int:
        try:
            index = operator.index(action.item() if hasattr(action, "item") else action)
        except (TypeError, ValueError, RuntimeError):
            index = -1
        if not 0 <= index < self.actions:
            raise InvalidModel(
                f"The policy function must return an integer from 0 to {self.actions - 1}, not "
                f"{shown(action)}. To give probabilities, subclass sg.Policy."
            )
        return index
