"""Spaces of a process, and the check on an action."""

import operator
from typing import Any

import numpy as np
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


def action_indices(chosen: Any, count: int, actions: int) -> Array:
    """An action in range for each of `count` environments."""
    try:
        given = np.asarray(chosen)
    except ValueError:  # ragged
        given = np.empty(0)
    shaped = given.shape == (count,) and given.dtype.kind in "iu"
    if not shaped or given.min() < 0 or given.max() >= actions:
        raise InvalidModel(f"actions must be {count} integers from 0 to {actions - 1}, not {shown(chosen)}.")
    return given.astype(np.int64, copy=False)
