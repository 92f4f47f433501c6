"""Time limits, interruption and progress, for any planner."""

import math
import threading
import time
from collections.abc import Callable

from solvedgym.models.types import Real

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

    def report(self, lower: Real, upper: Real) -> None:
        """Record proven bounds, and show them if progress was asked for."""
        self.history.append((self.seconds, float(lower), float(upper)))
        if self._progress is not None:
            self._progress(*self.history[-1])
