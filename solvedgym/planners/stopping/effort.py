"""Ending a search that cannot finish."""

import math

from solvedgym.models.clock import Clock


class Spent(Exception):
    """The search must stop, and give the bounds that it has."""


class Effort:
    """Counts work. Without a time limit it ends after `allowance` units, the same on every machine."""

    def __init__(self, clock: Clock, allowance: float = math.inf) -> None:
        self._clock = clock
        self._left = allowance if clock.remaining == math.inf else math.inf

    def spend(self, units: int = 0) -> None:
        self._left -= units
        if self._left < 0 or self._clock.expired:
            raise Spent
