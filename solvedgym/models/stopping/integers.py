"""Exact arithmetic in arrays: rationals as integers over one denominator, in a type that holds them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from solvedgym.models.limits import limits
from solvedgym.models.types import Array

#: Below this size, a sum of eight integers still fits 64 bits.
INT64_LIMIT = 2**60


def exact_array(values: Any, size: int) -> Array:
    """`values` in a type that is exact up to `size`: int64, or else Python's own integers."""
    return np.asarray(values, dtype=np.int64 if size < INT64_LIMIT else object)


def common_denominator(denominators: Iterable[int], field: str) -> int:
    common = 1
    for denominator in set(denominators):
        common = math.lcm(common, denominator)
        what = f"The number of digits in the common denominator of {field}"
        limits.require("digits", digits(common), what, "Round them to a few decimals.")
    return common


def digits(number: int) -> int:
    return int(number.bit_length() * math.log10(2))
