"""Telling equal rows of an array from different ones."""

import math

import numpy as np

from solvedgym.core.types import Array, Ints

_HASH = np.random.default_rng(0).integers(2**64, size=256, dtype=np.uint64) | np.uint64(1)


def keys(rows: Array) -> Array:
    """Each row's bytes as one value."""
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()


def distinct(rows: Array) -> tuple[Array, Ints]:
    """The different rows, and which of them each row is. Hashes sort several times as fast as bytes do."""
    words = np.ascontiguousarray(rows).view(f"u{math.gcd(rows.shape[1] * rows.itemsize, 8)}")
    if len(rows) > 32 and words.shape[1] <= len(_HASH):
        mixed = words.astype(np.uint64)
        mixed ^= mixed >> np.uint64(32)  # a small float has only high bits, which a product would push out
        _, merged = np.unique(mixed @ _HASH[: words.shape[1]], return_inverse=True)
        kept = np.empty(merged.max() + 1, dtype=np.int64)
        kept[merged] = np.arange(len(rows))
        if np.array_equal(words.take(kept[merged], axis=0), words):
            return rows.take(kept, axis=0), merged
    _, kept, merged = np.unique(keys(rows), return_index=True, return_inverse=True)
    return rows[kept], merged


def summed(groups: Ints, rows: Array, count: int) -> Array:
    """The sum of the rows in each of `count` groups."""
    totals = np.zeros((count, rows.shape[1]))
    np.add.at(totals, groups, rows)
    return totals
