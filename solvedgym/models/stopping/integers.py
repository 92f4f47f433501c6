"""Arrays of integers, in a type that holds them exactly."""

from typing import Any

import numpy as np

from solvedgym.core.types import Array

#: Below this size, a sum of eight integers still fits 64 bits.
INT64_LIMIT = 2**60


def exact_array(values: Any, size: int) -> Array:
    """`values` in a type that is exact up to `size`: int64, or else Python's own integers."""
    return np.asarray(values, dtype=np.int64 if size < INT64_LIMIT else object)
