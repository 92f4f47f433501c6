"""A known law of the stopping time."""

import numbers
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.checks import common_denominator
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.types import Array, Ints

LATEST = 10**18  # a state holds the time in 64 bits


def checked_law(stopping: Any) -> dict[int, Fraction]:
    """{time: probability} in order of time, without zeros. One time alone is certain."""
    if isinstance(stopping, numbers.Real):
        stopping = {stopping: 1}
    if not isinstance(stopping, Mapping):
        raise InvalidModel(f"stopping must be a dict of {{time: probability}}, not {shown(stopping)}.")
    law: dict[int, Fraction] = {}
    for key, value in stopping.items():
        time = checks.whole(key, "Each time in stopping")
        if time > LATEST:
            raise TooLarge(f"Each time in stopping must be at most 10^18, not {shown(key)}.")
        if time in law:
            raise InvalidModel(f"stopping holds the time {time} twice. Add its probabilities up.")
        law[time] = checks.rational(value, f"stopping[{time}]")
        if not 0 <= law[time] <= 1:
            raise InvalidModel(f"stopping[{time}] must be a probability from 0 to 1, not {shown(value)}.")
    common_denominator((each.denominator for each in law.values()), "the probabilities in stopping")
    total = sum(law.values(), Fraction(0))
    rounded = any(isinstance(value, float | np.floating) for value in stopping.values())
    if abs(total - 1) > (1e-9 if rounded else 0):
        raise InvalidModel(
            f"The probabilities in stopping must sum to 1, not {float(total):.12g}"
            f' (off by {float(total - 1):.2g}). Give a share such as a third exactly, as "1/3".'
        )
    return {time: law[time] / total for time in sorted(law) if law[time]}


@dataclass(frozen=True)
class Law:
    """The law in whole numbers: the walk stops at `times[i]` in `masses[i]` cases out of `total`."""

    times: tuple[int, ...]
    masses: tuple[int, ...]
    running: tuple[int, ...]  # the cases in which it has not stopped earlier
    total: int

    @classmethod
    def of(cls, stopping: Mapping[int, Fraction]) -> "Law":
        total = common_denominator((each.denominator for each in stopping.values()), "stopping")
        masses = tuple(int(each * total) for each in stopping.values())
        return cls(tuple(stopping), masses, tuple(accumulate(masses[::-1]))[::-1], total)

    @property
    def steps(self) -> int:
        """The length of the longest episode."""
        return self.times[-1] + 1

    @cached_property
    def time_array(self) -> Ints:
        return np.array(self.times, dtype=np.int64)

    @cached_property
    def lengths(self) -> list[int]:
        """Of the spans of time that `stretches` gives, from the first on."""
        lengths: list[int] = np.diff(self.time_array, prepend=-1).tolist()
        return lengths

    def mean(self, figures: Array) -> Fraction:
        """Of a whole number that is given for each of `times`."""
        return Fraction(sum(map(operator.mul, self.masses, figures.tolist())), self.total)

    def stretches(self, since: int = 0, until: int = LATEST + 1) -> Iterator[tuple[range, int]]:
        """From `until` back to `since`, each span of time with one value of `running`, and that value."""
        for index in reversed(range(len(self.times))):
            begin = self.times[index - 1] + 1 if index else 0
            if span := range(max(begin, since), min(self.times[index] + 1, until)):
                yield span, self.running[index]
