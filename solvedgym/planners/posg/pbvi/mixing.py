"""Weighted sums of rows. A search takes thousands of small ones, for which a sparse matrix costs too much."""

from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core.types import Array, Floats

_DENSE = 2**20  # multiplications


def mix(rows: Floats, sources: Array, targets: Array, weights: Floats, count: int) -> Floats:
    """`count` sums, where each weight times its source's row goes to its target. Rows may be arrays."""
    matrix: Any
    if count * rows.size <= _DENSE:
        matrix = np.bincount(targets * len(rows) + sources, weights, count * len(rows)).reshape(
            count, len(rows)
        )
    else:
        matrix = sparse.csr_array((weights, (targets, sources)), shape=(count, len(rows)))
    sums: Floats = matrix @ rows.reshape(len(rows), -1)
    return sums.reshape(count, *rows.shape[1:])
