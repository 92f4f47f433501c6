"""A whole number of any size in states and in observations, with no digit lost."""

from typing import Any

import numpy as np

from solvedgym.core.types import Array

EXACT_BITS = 52  # sums and quotients of such numbers are the same in NumPy as in Python
_REMEMBERED = 256


def integer_dtype(most: int) -> Any:
    """The dtype in which to count up to `most`: Python's own integers where NumPy's are too short."""
    return np.int64 if most.bit_length() <= EXACT_BITS else object


class Counter:
    """A count of `bits` binary digits, observed as its share of `full` and then its digits, lowest first.

    A network learns from the share. The digits keep the count exact, which one float32 cannot.
    """

    def __init__(self, bits: int, full: int) -> None:
        self.dtype = integer_dtype(2**bits - 1)
        self._bits, self._full = bits, max(full, 1)
        self._bytes = 8 * (bits // 64 + 1)
        self._first = self._features(np.arange(min(2**bits, _REMEMBERED)).astype(self.dtype))

    def rows(self, counts: Array) -> Array:
        """Counts as states, in as many 64-bit words as they need."""
        if self.dtype is not object:
            return counts.reshape(-1, 1)
        packed = bytearray().join(count.to_bytes(self._bytes, "little") for count in counts.tolist())
        return np.frombuffer(packed, "<i8").reshape(len(counts), self._bytes // 8)

    def counts(self, rows: Array) -> Array:
        if self.dtype is not object:
            return rows[:, 0]
        return np.array([int.from_bytes(row.tobytes(), "little") for row in rows], dtype=object)

    def features(self, counts: Array) -> Array:
        return self._first.take(counts, axis=0) if 2**self._bits <= _REMEMBERED else self._features(counts)

    def features_one(self, count: int) -> Array:
        features: Array
        if count < len(self._first):
            features = self._first[count].copy()
        else:
            packed = np.frombuffer((2 * count).to_bytes(self._bytes, "little"), np.uint8)
            features = np.unpackbits(packed, count=1 + self._bits, bitorder="little").astype(np.float32)
            features[0] = min(count, self._full) / self._full
        return features

    def _features(self, counts: Array) -> Array:
        features = np.empty((len(counts), 1 + self._bits), dtype=np.float32)
        features[:, 0] = np.minimum(counts, np.array(self._full, dtype=self.dtype)) / self._full
        packed = np.ascontiguousarray(self.rows(counts), "<i8").view(np.uint8)
        features[:, 1:] = np.unpackbits(packed, axis=1, count=self._bits, bitorder="little")
        return features


def read_counts(features: Array) -> Array:
    """The counts behind a batch of a Counter's features."""
    bits = features.shape[1] - 1
    dtype = integer_dtype(2**bits - 1)
    places = np.array([1 << place for place in range(bits)], dtype=dtype)
    counts: Array = (features[:, 1:] > 0.5).astype(np.int64).astype(dtype) @ places
    return counts
