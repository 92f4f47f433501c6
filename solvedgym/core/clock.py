"""Time limits, interruption and progress, for any planner."""

import contextlib
import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Self

from solvedgym.core.types import Real

Progress = Callable[[float, float, float], object]

#: Set by the command line on Ctrl-C. Every planner then returns the best it has.
interrupted = threading.Event()


class Clock:
    """One run of a planner: when it must stop, and the bounds that it has proved so far."""

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        self._began = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._progress = progress
        self.history: list[tuple[float, float, float]] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit."""
        return 0.0 if interrupted.is_set() else max(0.0, self._limit - self.seconds)

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    def portion(self, share: float, at_least: float = 0.0) -> Self:
        """A clock for one stage: it expires after that share of the time left, or `at_least` seconds if more.

        It never outlasts this clock, and reports to the same history.
        """
        part = copy.copy(self)
        if (left := self.remaining) < math.inf:
            part._limit = min(self._limit, self.seconds + max(share * left, at_least))
        return part

    @contextlib.contextmanager
    def excusing(self) -> Iterator[None]:
        """Put off the limit by the time spent inside, on work that happens only once, such as compiling."""
        began = self.seconds
        yield
        self._limit += self.seconds - began

    def report(self, lower: Real, upper: Real) -> None:
        """Record proven bounds, and show them if progress was asked for."""
        self.history.append((self.seconds, float(lower), float(upper)))
        if self._progress is not None:
            self._progress(*self.history[-1])
