"""Compiling hot loops with Numba. Importing this module loads it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

__all__ = ["njit", "register_jitable"]

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def njit(**options: Any) -> Callable[[Kernel], Kernel]:
    """`numba.njit`, with the compiled code kept on disk where some folder can be written.

    Never pass `parallel`: Numba's threads do not survive a fork.
    """

    def compiled(kernel: Kernel) -> Kernel:
        try:
            return cast(Kernel, numba.njit(cache=True, **options)(kernel))
        except RuntimeError:  # The shared temporary folder is no way out: Numba unpickles what it finds.
            return cast(Kernel, numba.njit(**options)(kernel))

    return compiled
