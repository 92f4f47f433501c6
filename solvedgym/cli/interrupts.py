"""Ctrl-C: the first asks the planner for the best it has, and the second aborts."""

import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from rich.console import Console

from solvedgym.cli.printing import note
from solvedgym.core.clock import interrupted

_Result = TypeVar("_Result")


def run_interruptible(work: Callable[[], _Result]) -> tuple[_Result, bool]:
    """The result of `work`, and whether it was cut short."""
    presses: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        # Signals reach Python in its main thread alone, which must not be away in a solver's own code.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(work)
            while wait([running], timeout=0.05).not_done:
                if len(presses) > 1:
                    _abort()
                if presses and not interrupted.is_set():
                    interrupted.set()
                    note("Stopping with the best found so far. Press Ctrl-C again to abort.")
        return running.result(), interrupted.is_set()
    finally:
        signal.signal(signal.SIGINT, previous)
        interrupted.clear()


def _abort() -> None:
    note("Aborted.")
    Console(file=sys.__stderr__).show_cursor()
    os._exit(128 + signal.SIGINT)  # an ordinary exit would wait for the solver
