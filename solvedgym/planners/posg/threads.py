"""Sharing large products between cores."""

import contextlib
import contextvars
import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

from threadpoolctl import ThreadpoolController

from solvedgym.core import deadline

_MOST_THREADS = 4  # memory, not arithmetic, sets the pace beyond this


@functools.cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def without_blas_threads() -> contextlib.AbstractContextManager[Any]:
    """BLAS gains nothing by threading thin products, and its waiting threads stall a busy machine."""
    limit: contextlib.AbstractContextManager[Any] = _blas().limit(limits=1)
    return limit


def in_parts(task: Callable[[slice], None], count: int, parts: int) -> None:
    """Run `task` on `parts` slices of range(count). The slices never depend on the number of cores."""
    if parts == 1:
        task(slice(None))
        return
    ends = sorted({count * part // parts for part in range(parts + 1)})
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    if os.environ.get("OMP_NUM_THREADS") == "1":  # how schedulers and worker pools ask for one core
        threads = 1
    context = contextvars.copy_context()  # a new thread would not see the deadline

    def checked(part: slice) -> None:
        deadline.check()
        task(part)

    with without_blas_threads(), ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda pair: context.copy().run(checked, slice(*pair)), pairwise(ends)))
