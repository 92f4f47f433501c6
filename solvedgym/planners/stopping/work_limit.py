"""Limits on a search's time and work, and estimates of what a step costs."""

import math

from solvedgym.core.clock import Clock
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.integers import INT64_LIMIT

_GRACE = 0.25  # seconds by which a piece of work may end past the limit


class LimitReached(Exception):
    """The search must stop, and give the bounds that it has."""


class WorkLimit:
    """Counts work. Without a time limit it ends after `allowance` units, the same on every machine."""

    def __init__(self, clock: Clock, allowance: float = math.inf) -> None:
        self._clock = clock
        self._left = allowance if clock.remaining == math.inf else math.inf

    def spend(self, units: int = 0) -> None:
        self._left -= units
        if self._left < 0 or self._clock.expired:
            raise LimitReached

    def require(self, seconds: float) -> None:
        """Before work that cannot be stopped, or that is of no use unless it ends."""
        if seconds > self._clock.remaining + _GRACE:
            raise LimitReached


def cell_seconds(size: int) -> float:
    """Roughly what a few array operations take for each number of up to `size`."""
    return 5e-9 if size < INT64_LIMIT else 2e-7


def pass_seconds(graph: Graph, size: int) -> float:
    """Roughly what one step of value iteration takes."""
    return 1e-5 + len(graph.targets) * cell_seconds(size)
