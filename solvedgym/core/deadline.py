"""A hard end for work that has no answer until it is done, such as listing histories or proving a bound.

A Clock asks a search to stop. The deadline comes a little later, and abandons whatever still runs. It is
ambient, since the same loops serve scoring, which has no time limit.
"""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

from solvedgym.core.clock import Clock

_Item = TypeVar("_Item")
_end: ContextVar[float] = ContextVar("deadline", default=math.inf)
_SAMPLE = 0.2  # seconds of a loop after which its pace is trusted


class OutOfTime(Exception):
    """The deadline has passed, or the work would pass it."""


@contextlib.contextmanager
def enforced(clock: Clock) -> Iterator[None]:
    """Set the deadline: the time limit plus half of what a planner may overrun it by."""
    grace = max(1.0, (clock.seconds + clock.remaining) / 8)
    token = _end.set(min(_end.get(), time.perf_counter() + clock.remaining + grace))
    try:
        yield
    finally:
        _end.reset(token)


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """Put the deadline off by the time that this takes: for imports and compilation."""
    began = time.perf_counter()
    yield
    _end.set(_end.get() + time.perf_counter() - began)


def seconds_left() -> float:
    return _end.get() - time.perf_counter()


def check(seconds: float = 0.0) -> None:
    """Raise OutOfTime unless this many seconds are left."""
    if seconds > seconds_left():
        raise OutOfTime


def check_pace(began: float, done: int, left: int) -> None:
    """Raise OutOfTime unless `left` more steps fit, where `done` took the time since `began`."""
    spent = time.perf_counter() - began
    check(spent * left / done if done and spent > _SAMPLE else 0.0)


def paced(steps: Sequence[_Item]) -> Iterator[_Item]:
    """Steps of about equal cost. Raises OutOfTime as soon as their pace shows that they will not fit."""
    began = time.perf_counter()
    for done, step in enumerate(steps):
        check_pace(began, done, len(steps) - done)
        yield step


def batches(count: int, size: int) -> Iterator[slice]:
    """Slices of up to `size`. Under a deadline they start small, for a function of unknown cost."""
    began, begin = time.perf_counter(), 0
    while begin < count:
        check_pace(began, begin, count - begin)
        end = begin + (size if math.isinf(seconds_left()) else min(size, 64 + 3 * begin))
        yield slice(begin, min(end, count))
        begin = end


def reserving(clock: Clock, seconds: float) -> Clock:
    """A silent clock that runs out with `clock`, or sooner to leave `seconds` before the deadline."""
    return Clock(max(0.0, min(clock.remaining, seconds_left() - seconds)))
