"""What a player tells apart of its own past. Occupancies and collections are indexed by it."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Ints
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.sparse_payoff import sparse_payoff

#: A listing cannot be stopped, so past this horizon none comes before the search.
LISTED_STAGES = 500
_LISTING = 2**28  # bytes for finding the equivalent histories
_ENTRIES = 2**22  # of an occupancy that is split by the next symbols
_WINDOWS = 32  # a stage, unless the caller chooses their length
_ENTRY_BYTES = 64  # the copies that a backup makes of such an entry


@dataclass(frozen=True)
class Memory:
    """Histories that share a number are one history to the planner."""

    following: list[Ints]  # [stage][history][symbol], for the stages before the last
    window: int | None  # how many of the latest symbols it holds; None if it loses nothing

    def size(self, stage: int) -> int:
        return int(self.following[stage - 1].max()) + 1 if stage else 1


def memories(model: ZeroSumPOSG, window: int | None) -> tuple[Memory, ...]:
    """Each player's: by default its merged histories if they are few, and else a short window."""
    symbols = [len(view.symbols) for view in model.views]
    branches = symbols[0] * symbols[1] * len(model.start)
    if window is None and model.horizon <= LISTED_STAGES:
        with contextlib.suppress(OverBudget):
            whole = tuple(map(_merged, sparse_payoff(model, min(_LISTING, limits.memory)).histories))
            stages = zip(whole[0].following, whole[1].following, strict=True)
            if all(len(first) * len(second) * branches <= _ENTRIES for first, second in stages):
                return whole
    if window is None:
        window = 0
        while window < model.horizon and max(symbols) ** (window + 1) <= _WINDOWS:
            window += 1
        while window and (symbols[0] * symbols[1]) ** window * branches > _ENTRIES:
            window -= 1
    # Past 64 the count only has to be too large.
    pairs = (symbols[0] * symbols[1]) ** min(window, max(model.horizon - 2, 0), 64)
    what = f'An occupancy of "pbvi" with memory={window}'
    entries = pairs * (branches + math.prod(symbols) * math.prod(model.actions) // 4)  # the payoffs too
    remedy = "Choose a smaller memory." if window else 'The planner "cfr" suits such a game better.'
    limits.require("memory", _ENTRY_BYTES * entries, what, remedy)
    return tuple(_windows(count, window, model.horizon) for count in symbols)


def _merged(histories: Histories) -> Memory:
    stages = list(histories.stages())[:-1]
    # A symbol that cannot happen may lead anywhere.
    following = [np.maximum(histories.following[now] - now.stop, 0).astype(np.int64) for now in stages]
    return Memory(following, None)


def _windows(symbols: int, window: int, horizon: int) -> Memory:
    growing = [
        np.arange(symbols ** (length + 1)).reshape(-1, symbols) % symbols ** min(length + 1, window)
        for length in range(min(window + 1, horizon - 1))
    ]
    return Memory(growing + growing[-1:] * (horizon - 1 - len(growing)), window)
