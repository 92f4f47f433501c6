"""Numbers for rows, in the order in which they are first seen: a hash table for whole batches."""

import numpy as np

from solvedgym.core.types import Array, Ints
from solvedgym.solvers.jit import njit


class Numbering:
    """Rows have the width and dtype of `like`."""

    def __init__(self, like: Array) -> None:
        self._dtype, self._bytes = like.dtype, like.shape[1] * like.itemsize
        self._keys = np.empty((0, -(-self._bytes // 8)), np.uint64)
        self._slots = np.full(2, -1, np.int32)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def rows(self) -> Array:
        return self._keys[: self._count].view(np.uint8)[:, : self._bytes].view(self._dtype)

    @property
    def nbytes(self) -> int:
        return self._keys.nbytes + self._slots.nbytes

    def add(self, rows: Array) -> Array:
        """Each row's number."""
        if self._count + len(rows) > len(self._keys):
            old, size = self._keys[: self._count], 1 << (self._count + len(rows)).bit_length()
            self._keys, self._slots = (
                np.empty((size, old.shape[1]), np.uint64),
                np.full(2 * size, -1, np.int32),
            )
            _look_up(old, self._slots, self._keys, 0, True)
        numbers, self._count = _look_up(self._words(rows), self._slots, self._keys, self._count, True)
        return numbers

    def find(self, rows: Array) -> Ints:
        """Each row's number, or -1."""
        return _look_up(self._words(rows), self._slots, self._keys, self._count, False)[0].astype(np.int64)

    def _words(self, rows: Array) -> Array:
        if self._dtype.kind == "f":
            rows = rows + 0.0  # -0.0 has other bits than 0.0
        cells = np.require(rows, self._dtype, ["C", "W"]).view(np.uint8)
        if self._bytes % 8:
            cells = np.hstack([cells, np.zeros((len(rows), -self._bytes % 8), np.uint8)])
        return cells.view(np.uint64)


@njit()
def _look_up(rows: Array, slots: Array, keys: Array, count: int, add: bool) -> tuple[Array, int]:
    numbers, last, width = np.empty(len(rows), np.int32), len(slots) - 1, rows.shape[1]
    for row in range(len(rows)):
        code = np.uint64(0)
        for word in range(width):
            code ^= rows[row, word]
            code = (code ^ (code >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(29)
        slot = np.int64(code >> np.uint64(20)) & last
        while slots[slot] >= 0:
            word = 0
            while word < width and keys[slots[slot], word] == rows[row, word]:
                word += 1
            if word == width:
                break
            slot = (slot + 1) & last
        if add and slots[slot] < 0:
            for word in range(width):
                keys[count, word] = rows[row, word]
            slots[slot] = count
            count += 1
        numbers[row] = slots[slot]
    return numbers, count
