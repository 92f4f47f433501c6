"""A time limit for work that has no answer until it is done, such as finding the fair shares."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge

Item = TypeVar("Item")

_SAMPLE = 0.25  # seconds of work from which the rest is projected


class Deadline:
    """Raises TooLarge as soon as the work is seen not to fit."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.clock = Clock(seconds) if math.isfinite(seconds) else None

    @property
    def remaining(self) -> float:
        return math.inf if self.clock is None else self.clock.remaining

    def require(self, seconds: float, what: str) -> None:
        if seconds >= self.remaining:
            raise TooLarge(f"{what} takes longer than time_limit allows. Raise time_limit, or leave it out.")

    def check(self, seconds: float = 0.0) -> None:
        self.require(seconds, "Finding the fair shares")

    def paced(self, items: Iterable[Item], count: int, what: str) -> Iterator[Item]:
        """`items`, for a loop of about `count` rounds that take alike."""
        began = time.perf_counter()
        for done, item in enumerate(items):
            if self.clock is not None and (spent := time.perf_counter() - began) > _SAMPLE:
                self.require(spent * max(0, count - done) / max(1, done), what)
            yield item


NEVER = Deadline()
