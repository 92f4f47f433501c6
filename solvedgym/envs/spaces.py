"""Spaces of a process, and the check on an action."""

import operator
from typing import Any

from gymnasium.spaces import Box

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.types import Array


def flat_box(low: Array, high: Array) -> Box:
    return Box(low, high, dtype=low.dtype.type)


def action_index(action: Any, actions: int) -> int:
    """An int, a NumPy integer or a 0-d array, as an int in range."""
    try:
        index = operator.index(action)
    except TypeError:
        index = -1
    if not 0 <= index < actions:
        raise InvalidModel(f"action must be an integer from 0 to {actions - 1}, not {shown(action)}.")
    return index
