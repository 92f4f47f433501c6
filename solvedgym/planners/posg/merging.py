"""Listing what can be reached stage by stage: merging equivalent rows, and watching the growth."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.types import Array, Floats, Ints

ENTRY_BYTES = 160  # at the peak of expanding and merging one stage
_ENTRY_SECONDS = 1e-7  # of merging, which cannot be stopped
_SLOWEST = 2e-8  # seconds a byte; a stage that seems slower was too small to time


class Merged(NamedTuple):
    """Each given row is its factor times the row of its class, whose largest entry is 1."""

    classes: Ints  # -1 for an empty row
    factors: Floats
    rows: Ints  # the entries of the classes' rows
    columns: Ints
    weights: Floats


def merge_rows(rows: Array, columns: Array, weights: Floats, count: int) -> Merged:
    """Sum repeated entries of a sparse matrix of `count` rows, and merge its proportional rows.

    Rows are compared to 12 digits, so that rounding does not keep equal ones apart.
    """
    deadline.check(_ENTRY_SECONDS * len(weights))
    matrix = sparse.csr_array((weights, (rows, columns)), shape=(count, int(columns.max()) + 1))
    matrix.eliminate_zeros()
    lengths = np.diff(matrix.indptr)
    filled = np.flatnonzero(lengths)
    begins = matrix.indptr[filled]
    factors = np.zeros(count)
    factors[filled] = np.maximum.reduceat(matrix.data, begins)
    matrix.data /= np.repeat(factors, lengths)
    rounded = (matrix.data.view(np.uint64) + np.uint64(2**11)) >> np.uint64(12)
    entries = _splitmix64(_splitmix64(rounded) + matrix.indices.astype(np.uint64))
    # Two sums make a 128-bit signature, so different rows never meet by chance.
    halves = [np.add.reduceat(each, begins) for each in (entries, _splitmix64(entries))]
    signatures = np.stack(halves, axis=1).view("V16").ravel()
    _, first, found = np.unique(signatures, return_index=True, return_inverse=True)
    order = np.argsort(first)  # numbered as they appear, whatever the signatures are
    classes = np.full(count, -1)
    classes[filled] = np.argsort(order)[found]
    kept = matrix[filled[first[order]]].tocoo()
    return Merged(classes, factors, kept.row.astype(np.int64), kept.col.astype(np.int64), kept.data)


def _splitmix64(words: Array) -> Array:
    """The finishing step of the SplitMix64 generator."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    scrambled: Array = words ^ (words >> np.uint64(31))
    return scrambled


class OverBudget(Exception):
    """A listing would need `needed` bytes. It has room for the horizon `reached`."""

    def __init__(self, needed: float, reached: int) -> None:
        super().__init__(needed, reached)
        self.needed, self.reached = needed, reached


class MemoryBudget:
    """Stops a listing before it passes a budget, and early where steady growth shows that it will.

    It raises OutOfTime likewise, for the deadline.
    """

    def __init__(self, horizon: int, budget: float) -> None:
        self._horizon, self._budget = horizon, budget
        self._sizes: list[float] = []
        self._kept = 0.0
        self._began = self._latest = time.perf_counter()

    def expect(self, size: float, kept: float = 0.0) -> None:
        """The next stage needs `size` bytes to build, and the stages so far keep `kept` bytes more."""
        self._sizes.append(size)
        self._kept += kept
        reached = len(self._sizes)
        left = self._horizon - 1 - reached
        # What is kept does not shrink once a listing has settled.
        needed = size + self._kept + (kept * left if reached >= 32 else 0)
        if reached >= 3 and size > 2**24 and needed <= self._budget:
            slower, faster = sorted((size / self._sizes[-2], self._sizes[-2] / self._sizes[-3]))
            # Growth may slow down, so it is trusted only where it is steep, and only so far.
            if slower >= 1.9:
                reached += 1 + int(math.log(self._budget / needed, faster))
                needed = size * slower ** min(left, 12)
        if needed > self._budget:
            raise OverBudget(needed, min(reached, self._horizon - 1))
        # A stage cannot be stopped, so it begins only if it fits at the pace of the one before.
        before, self._latest = self._latest, time.perf_counter()
        if reached > 1 and size > 2**24:
            deadline.check(min((self._latest - before) / self._sizes[-2], _SLOWEST) * size)
        deadline.check_pace(self._began, reached, left if reached >= 32 else 0)
