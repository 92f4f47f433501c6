"""Equilibria of many small zero-sum matrix games at once, by linear programming."""

import contextlib
import math

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock
from solvedgym.core.policy import behaviour, one_hot
from solvedgym.core.types import Floats
from solvedgym.solvers.linear import TIGHT_TOLERANCES, LinearProgram, NotSolved

_BATCH = 128  # games to one program: fewer calls, yet still a small basis


def equilibria(games: Floats, clock: Clock) -> tuple[Floats, Floats, Floats]:
    """For games as [game][row][column]: their values, the maximising rows' mix, and the columns'.

    Where HiGHS fails or time runs out, the safest pure actions stand, and the bounds show the cost.
    """
    _, rows, columns = games.shape
    floors, ceilings = games.min(axis=2), games.max(axis=1)
    first, second = one_hot(floors.argmax(axis=1), rows), one_hot(ceilings.argmin(axis=1), columns)
    mixed = np.flatnonzero(floors.max(axis=1) < ceilings.min(axis=1))
    for begin in range(0, len(mixed), _BATCH):
        if clock.expired:
            break
        which = mixed[begin : begin + _BATCH]
        with contextlib.suppress(NotSolved):
            first[which], second[which] = _mixes(games[which], clock)
    return np.einsum("ga,gab,gb->g", first, games, second), first, second


def _mixes(games: Floats, clock: Clock) -> tuple[Floats, Floats]:
    count, rows, columns = games.shape
    games = games - games.min(axis=(1, 2), keepdims=True)
    games /= games.max(axis=(1, 2), keepdims=True)
    # A block for each game: the value is at most each column's payoff, and the mix sums to 1.
    blocks = np.zeros((count, columns + 1, rows + 1))
    blocks[:, :-1, :-1], blocks[:, :-1, -1], blocks[:, -1, :-1] = -games.swapaxes(1, 2), 1, 1
    matrix = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
    matrix.eliminate_zeros()
    is_value, is_sum = (np.tile(np.arange(size + 1) == size, count) for size in (rows, columns))
    program = LinearProgram(presolve="off", small_matrix_value=1e-12, **TIGHT_TOLERANCES)
    program.add_columns(is_value, np.where(is_value, -math.inf, 0))
    program.add_rows(matrix, np.where(is_sum, 1, -math.inf), is_sum)
    optimum = program.solve(clock)
    first, second = (each.reshape(count, -1)[:, :-1] for each in (optimum.columns, optimum.duals))
    return behaviour(first), behaviour(second)
