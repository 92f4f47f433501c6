"""Limits on the size of inputs and of work."""

import math
import os
from dataclasses import dataclass, fields

from solvedgym.core.errors import InvalidModel, TooLarge, shown


@dataclass(slots=True)
class Limits:
    """The sizes past which work is refused with `sg.TooLarge`.

    Raise one by assignment (`sg.limits.memory = 2**34`) or as `SOLVEDGYM_MAX_MEMORY` and so on. They are
    `memory`, `file_bytes`, `cache_bytes`, `states`, `actions`, `horizon`, `nesting` and `digits`.
    """

    file_bytes: int = 2**28  # after decompression too
    nesting: int = 32  # lists within lists
    digits: int = 400  # of one number, its exponent included
    states: int = 10**7  # states, vertices or nodes of a model
    actions: int = 10**6
    horizon: int = 10**6  # where work or the observation grows with it
    memory: int = 2**32  # bytes that a model, planner or evaluation may allocate
    cache_bytes: int = 2**30  # of solved opponents and bounds kept on disk

    def require(self, limit: str, amount: int | float, what: str, remedy: str = "") -> None:
        """Refuse `what` if its `amount` is past the named limit."""
        if amount > getattr(self, limit):
            raise self.excess(limit, amount, what, remedy)

    def excess(self, limit: str, amount: int | float, what: str, remedy: str = "") -> TooLarge:
        """The error for an amount that is known to be past the named limit."""
        allowed = getattr(self, limit)
        show = _size if limit in ("memory", "file_bytes") else _count
        verb = "needs" if limit == "memory" else "is"
        excess = f"{what} {verb} {show(amount)}, over the limit of {show(allowed)}."
        lift = f"To raise the limit, set sg.limits.{limit} or SOLVEDGYM_MAX_{limit.upper()}."
        return TooLarge(" ".join(filter(None, (excess, remedy, lift))))


def _count(amount: int | float) -> str:
    if amount == math.inf:
        return "more than can be counted"
    return f"{round(amount):,}" if amount < 10**15 else f"about 10^{math.log10(amount):.0f}"


def _size(amount: int | float) -> str:
    for unit, name in ((2**30, "GiB"), (2**20, "MiB")):
        if unit <= amount < 10**15:
            return f"{amount / unit:,.1f} {name}"
    return "more bytes than can be counted" if amount == math.inf else f"{_count(amount)} bytes"


def _from_environment() -> Limits:
    chosen = Limits()
    for field in fields(chosen):
        variable = f"SOLVEDGYM_MAX_{field.name.upper()}"
        if text := os.environ.get(variable):
            try:
                setattr(chosen, field.name, int(float(text)))
            except (ValueError, OverflowError):
                raise InvalidModel(f"{variable} must be a number such as 8e9, not {shown(text)}.") from None
    return chosen


limits = _from_environment()
