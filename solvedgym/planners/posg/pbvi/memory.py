"""What a player tells apart of its own past. Occupancies and collections are indexed by it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvedgym.core.limits import limits
from solvedgym.core.types import Ints
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.views import View
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.pbvi.dynamics import is_dense
from solvedgym.planners.posg.sparse_payoff import sparse_payoff

#: A listing cannot be stopped, so past this horizon none comes before the search.
LISTED_STAGES = 500
_LISTING = 2**28  # bytes for finding the equivalent histories
_ENTRIES, _MOST_ENTRIES = 2**22, 2**24  # of an occupancy that is split by the next symbols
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
    symbols, states = [len(view.symbols) for view in model.views], len(model.start)
    dense = is_dense(model)

    def split(length: int) -> int:
        """The entries of an occupancy over windows, once it is split by the next symbols."""
        if dense or not length:
            return int((symbols[0] * symbols[1]) ** (length + 1) * states)
        return int((symbols[0] * symbols[1]) ** (length - 1) * in_a_row * states)

    in_a_row = 0 if dense else math.prod(_pairs_in_a_row(model, view) for view in model.views)
    if window is None:
        window = 0
        while window < model.horizon and max(symbols) ** (window + 1) <= _WINDOWS:
            window += 1
        while window and split(window) > _ENTRIES:
            window -= 1
        # Without any memory the gap seldom closes, so the alternatives to that get more room.
        room = _ENTRIES if window else min(_MOST_ENTRIES, limits.memory // (2 * _ENTRY_BYTES))
        if (whole := _whole_histories(model, room)) is not None:
            return whole
        window = window or int(split(1) <= room and math.prod(symbols) * states <= _ENTRIES)
    # Past 64 the count only has to be too large.
    length = min(window, max(model.horizon - 2, 0), 64)
    payoffs = math.prod(symbols) ** (length + 1) * math.prod(model.actions)
    entries = split(length) + payoffs // 4 + math.prod(symbols) ** min(window, length + 1) * states // 4
    what = f'An occupancy of "pbvi" with memory={window}'
    remedy = "Choose a smaller memory." if window else 'The planner "cfr" suits such a game better.'
    limits.require("memory", _ENTRY_BYTES * entries, what, remedy)
    return tuple(_windows(count, window, model.horizon) for count in symbols)


def _whole_histories(model: ZeroSumPOSG, room: int) -> tuple[Memory, ...] | None:
    """The merged histories, if no occupancy that is split by the next symbols has over `room` entries."""
    if model.horizon > LISTED_STAGES:
        return None
    try:
        listed = sparse_payoff(model, min(_LISTING, limits.memory)).histories
    except OverBudget:
        return None
    dense, (first, second) = is_dense(model), listed
    for stages in list(zip(first.stages(), second.stages(), strict=True))[:-1]:
        tables = (each.following[now] for each, now in zip(listed, stages, strict=True))
        pairs = math.prod(table.size if dense else int((table >= 0).sum()) for table in tables)
        if pairs * len(model.start) > room:
            return None
    return _merged(first), _merged(second)


def _pairs_in_a_row(model: ZeroSumPOSG, view: View) -> int:
    """How many pairs of the player's symbols can follow each other."""
    moves, shape = model.moves, (len(view.symbols), len(model.start))
    into, out_of = (
        sparse.csr_array((moves.chance, (view.of_move, states)), shape)
        for states in (moves.target, moves.source)
    )
    return int((into @ out_of.T).nnz)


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
