"""Three ways to hold the dynamic program's table: the totals below the target that can be reached."""

from abc import ABC, abstractmethod

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array
from solvedgym.models.restart.counter import integer_dtype
from solvedgym.models.restart.ladder import Ladder, Rung

_CHUNK = 2**14  # words of the bit set that are shifted at once, to stay in the processor's cache
_WORD_SECONDS = 4e-9  # in passes that cannot be stopped
_BOXED = 32  # how many times dearer a Python integer is than NumPy's, in time; a quarter of it in memory


class TableFull(Exception):
    """The table would outgrow its room."""


class Totals(ABC):
    """At first only 0 is reached. Rungs are added by rising need."""

    name: str
    work = 0  # roughly, the words read and written so far

    @abstractmethod
    def add(self, rung: Rung) -> None:
        """Also reach what any number of rounds of `rung` lead to. OutOfTime leaves that partly done."""

    @abstractmethod
    def __contains__(self, total: int) -> bool:
        """Whether a total from 0 to just below the target is reached."""

    @abstractmethod
    def first(self, start: int) -> int:
        """The least total reached from `start` on; the target or more if there is none below it."""


class Bits(Totals):
    """One bit a total, so that a shift takes 64 totals a round further."""

    name = "bits"

    def __init__(self, ladder: Ladder) -> None:
        self._target = ladder.target
        self._words = np.zeros(ladder.target // 64 + 1, dtype=np.uint64)
        self._words[0] = 1

    @staticmethod
    def bytes_for(ladder: Ladder) -> int:
        return ladder.target // 8

    def add(self, rung: Rung) -> None:
        words = self._words[rung.need // 64 :]
        too_soon = words[0] & np.uint64((1 << rung.need % 64) - 1)
        words[0] ^= too_soon
        stride = rung.cost
        try:
            while stride // 64 < len(words):
                self._shift(words, *divmod(stride, 64))
                if stride // 64 >= _CHUNK:
                    break  # each chunk was complete before it was read, so one sweep made every repeat
                stride *= 2
        finally:
            words[0] |= too_soon

    def _shift(self, words: Array, whole: int, part: int) -> None:
        sources = words[: len(words) - whole]
        for begin in range(0, len(sources), _CHUNK):
            deadline.check()
            chunk = sources[begin : begin + _CHUNK]
            if chunk.max():
                words[begin + whole :][: len(chunk)] |= chunk << np.uint64(part)
                if part:
                    carried = words[begin + whole + 1 :][: len(chunk)]
                    carried |= chunk[: len(carried)] >> np.uint64(64 - part)
        self.work += len(sources)

    def __contains__(self, total: int) -> bool:
        return bool(self._words.item(total // 64) >> total % 64 & 1)

    def first(self, start: int) -> int:
        place = start // 64
        word: int = self._words.item(place) >> start % 64 << start % 64
        while not word:
            deadline.check()
            chunk = self._words[place + 1 : place + 1 + _CHUNK]
            if not len(chunk):
                return self._target
            place += 1 + int((chunk != 0).argmax()) if chunk.max() else len(chunk)
            word = self._words.item(place)
        return 64 * place + (word & -word).bit_length() - 1


class Remainders(Totals):
    """The least total for each remainder modulo the cheapest opening cost.

    That cost can always be paid again, so these few totals stand for all, whatever the target.
    """

    name = "remainders"

    def __init__(self, ladder: Ladder) -> None:
        self._target, self._period = ladder.target, ladder.rungs[0].cost
        self._work = 2 * self._period * (1 if integer_dtype(ladder.ceiling) is np.int64 else _BOXED)  # a pass
        deadline.check(4 * _WORD_SECONDS * self._work)
        self._least = np.full(self._period, ladder.target, dtype=integer_dtype(ladder.ceiling))
        self._least[0] = 0

    @staticmethod
    def bytes_for(ladder: Ladder) -> int:
        return 32 * ladder.rungs[0].cost * (1 if integer_dtype(ladder.ceiling) is np.int64 else _BOXED // 4)

    def add(self, rung: Rung) -> None:
        least, stride = self._from(rung.need), rung.cost
        while stride < self._target:
            deadline.check(2 * _WORD_SECONDS * self._work)
            self.work += self._work
            further = self._turned(least, stride)
            further += stride
            if not (further < least).any():
                break
            np.minimum(least, further, out=least)
            stride *= 2
        np.minimum(self._least, least, out=self._least)

    def __contains__(self, total: int) -> bool:
        return bool(self._least.item(total % self._period) <= total)

    def first(self, start: int) -> int:
        return int(self._from(start).min())

    def _from(self, start: int) -> Array:
        """For each remainder, the least total reached from `start` on."""
        deadline.check(_WORD_SECONDS * self._work)
        totals = self._turned(np.arange(self._period).astype(self._least.dtype, copy=False), start)
        totals += start
        return np.maximum(totals, self._least, out=totals)

    def _turned(self, entries: Array, places: int) -> Array:
        cut = -places % self._period
        return np.concatenate((entries[cut:], entries[:cut]))


class SortedTotals(Totals):
    """A sorted list, for large numbers that make few totals. Raises TableFull past `room` bytes."""

    name = "list"

    def __init__(self, ladder: Ladder, room: int) -> None:
        self._target = ladder.target
        self._totals = np.zeros(1, dtype=integer_dtype(ladder.ceiling))
        self._weight = _BOXED if self._totals.dtype == object else 1
        self._most = room // (64 * max(1, self._weight // 4))

    def add(self, rung: Rung) -> None:
        cut, stride = self._totals.searchsorted(rung.need), rung.cost
        totals = self._totals[cut:]
        while stride < self._target:
            further = totals[: totals.searchsorted(self._target - stride)] + stride
            if not len(further):
                break
            merged = np.sort(np.concatenate((totals, further)), kind="stable")
            totals = merged[np.append(True, merged[1:] != merged[:-1])]
            self.work += 8 * self._weight * len(merged)
            if cut + len(totals) > self._most:
                raise TableFull
            stride *= 2
        self._totals = np.concatenate((self._totals[:cut], totals))

    def __contains__(self, total: int) -> bool:
        return self.first(total) == total

    def first(self, start: int) -> int:
        place = self._totals.searchsorted(start)
        return int(self._totals[place]) if place < len(self._totals) else self._target
