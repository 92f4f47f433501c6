"""Integers of any width for compiled loops, which know only 64 bits.

A number is a row of limbs: the first carries the sign, and each further one the next 60 bits.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from solvedgym.core.types import Array
from solvedgym.models.stopping.graph import Graph

_BITS = 60
_MASK = (1 << _BITS) - 1
_COMPILE_FROM = 500  # edges; below this, loading Numba takes longer than it saves


def split(numbers: Array, size: int) -> Array:
    """Rows that hold sums of a few numbers of up to `size`."""
    parts = []
    for _ in range((size.bit_length() - 1) // _BITS):
        parts.append((numbers & _MASK).astype(np.int64))
        numbers = numbers >> _BITS
    return np.column_stack([numbers.astype(np.int64), *reversed(parts)])


def joined(rows: Array) -> Array:
    numbers = rows[:, 0].copy()
    for limb in rows.T[1:]:
        numbers = (numbers.astype(object) << _BITS) + limb
    return numbers


def add(out: Array, row: int, one: Array, one_row: int, other: Array, other_row: int) -> None:
    carry = 0
    for limb in range(out.shape[1] - 1, 0, -1):
        carry += one[one_row, limb] + other[other_row, limb]
        out[row, limb] = carry & _MASK
        carry >>= _BITS
    out[row, 0] = one[one_row, 0] + other[other_row, 0] + carry


def above(one: Array, one_row: int, other: Array, other_row: int) -> Any:
    limb = 0
    while limb < one.shape[1] - 1 and one[one_row, limb] == other[other_row, limb]:
        limb += 1
    return one[one_row, limb] > other[other_row, limb]


def compiled_if_large(loop: Callable[..., Any], graph: Graph) -> Callable[..., Any]:
    """A loop over such rows: as it stands for a small graph, and compiled for a large one."""
    return loop if len(graph.targets) < _COMPILE_FROM else _compiler()(loop)


@functools.cache
def _compiler() -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    from solvedgym.solvers.jit import njit, register_jitable

    for helper in add, above:
        register_jitable(forceinline=True)(helper)
    return functools.cache(njit(nogil=True))
