"""The pool of threads that HiGHS keeps for each thread that calls it. Importing this loads no solver."""

import os
import sys

#: SciPy carries a copy of HiGHS, with a pool of its own.
_BINDINGS = ("highspy._core", "scipy.optimize._highspy._core")


def release_threads() -> None:
    """End this thread's pools. The next solve starts a new one, of whatever size it asks for."""
    for name in _BINDINGS:
        highs = getattr(sys.modules.get(name), "_Highs", None)
        if reset := getattr(highs, "resetThreadScheduler", getattr(highs, "resetGlobalScheduler", None)):
            reset(True)


def release_threads_before_forks() -> None:
    """A forked child has the pool but not its threads, and would wait for them for ever."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=release_threads)
