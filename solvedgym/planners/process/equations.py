"""The values of a Markov chain that ends: v = r + P v, solved to rounding."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.process.graph import OutOfTime
from solvedgym.planners.process import kernels

TOLERANCE = 4e-15  # of a residual, as a share of the terms that it is the sum of
_SMALL = 1500  # states, for which factoring is quick however much it fills in
_WINDOW = 24


class Levels(NamedTuple):
    """The states in the order of updating, and where each level begins."""

    order: Array
    cuts: Array

    def sweep(self, moves: Any, rewards: Floats, margins: Floats, values: Floats, actions: Array) -> None:
        window = min(_WINDOW, len(self.cuts) - 1)
        kernels.sweep(
            moves.indptr, moves.indices, moves.data, rewards, *self, window, margins, values, actions
        )


def one_level(order: Array) -> Levels:
    return Levels(order, np.array([0, len(order)]))


def levels_of(distances: Array) -> Levels:
    return Levels(
        distances.argsort(kind="stable").astype(np.int32), np.append(0, np.bincount(distances).cumsum())
    )


def steps_to_end(moves: Any, ends: Array) -> Array:
    """The fewest steps after which an episode may end, or -1. `ends` is [state][action]."""
    into = moves.tocsc()
    return kernels.distances(into.indptr, into.indices, np.asarray(ends.any(axis=1)), ends.shape[1])


class Solver:
    """Sweeps while they converge quickly, then BiCGSTAB, then sparse LU. It keeps to what has worked."""

    def __init__(self, levels: Levels, clock: Clock, acyclic: bool = False) -> None:
        self._levels, self._clock, self._acyclic = levels, clock, acyclic
        self._method = "lu" if len(levels.order) <= _SMALL else "sweeps"

    def solve(self, moves: Any, rewards: Floats, guess: Floats, floor: float) -> Floats:
        """Values that are smaller than `floor` need no more decimals than it has."""
        values, before, factors = guess.copy(), np.inf, None
        if self._acyclic:
            return self._swept(moves, rewards, values)
        for _ in range(200):
            residual = rewards + moves @ values - values
            error = np.abs(residual / sizes(moves, rewards, values, floor)).max()
            left = np.abs(residual).max()
            stalled = left > before / 2
            if error <= TOLERANCE or (stalled and error <= 100 * TOLERANCE):
                return values
            if self._clock.expired:
                raise OutOfTime
            if left > before / 8 and error > 100 * TOLERANCE and self._method != "lu":
                self._method = "lu" if self._method == "krylov" and _factors_fit(moves) else "krylov"
            before = left
            if self._method == "sweeps":
                values = self._swept(moves, rewards, values)
            elif self._method == "krylov":
                values += self._krylov(moves, residual / left) * left
            else:
                factors = factors or _factored(moves)
                values = self._swept(moves, rewards, values + factors.solve(residual))
        raise TooLarge("The equations of these values do not converge: episodes are too long on average.")

    def _swept(self, moves: Any, rewards: Floats, values: Floats) -> Floats:
        count = len(values)
        self._levels.sweep(moves, rewards.reshape(-1, 1), np.zeros(count), values, np.zeros(count, np.int64))
        return values

    def _krylov(self, moves: Any, residual: Floats) -> Floats:
        def product(values: Floats) -> Any:
            if self._clock.expired:
                raise OutOfTime
            return values - moves @ values

        operator: Any = linalg.LinearOperator(moves.shape, product, dtype=np.float64)
        with np.errstate(all="ignore"):
            step: Floats = linalg.bicgstab(operator, residual, rtol=1e-8, maxiter=60)[0]
        if not np.linalg.norm(residual - product(step)) < np.linalg.norm(residual):  # it may break down
            step = linalg.gmres(operator, residual, rtol=1e-8, restart=20, maxiter=2)[0]
        return step


def sizes(moves: Any, rewards: Floats, values: Floats, floor: float) -> Floats:
    """How large the terms of each value are, which sets its rounding."""
    found: Floats = np.abs(rewards) + moves @ np.abs(values) + floor
    return found


def _factored(moves: Any) -> Any:
    matrix = (sparse.eye_array(moves.shape[0]) - moves).tocsc()
    try:
        return linalg.splu(
            matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0
        )  # an M-matrix needs no pivots
    except RuntimeError:
        raise TooLarge(
            "The equations of these values are singular: episodes are too long on average."
        ) from None


def _factors_fit(moves: Any) -> bool:
    """The dense part of the factors is about as wide as the band, once states that many lead to are apart."""
    count, pairs = moves.shape[0], moves.tocoo()
    usual = np.bincount(pairs.col, minlength=count)[pairs.col] <= 10 * count**0.5
    rows, columns = pairs.row[usual], pairs.col[usual]
    pattern: Any = sparse.csr_array((np.ones(len(rows), np.bool_), (rows, columns)), shape=moves.shape)
    place = csgraph.reverse_cuthill_mckee(pattern).argsort()
    band = int(np.abs(place[rows] - place[columns]).max(initial=0))
    return bool(256 * band**2 + 100 * moves.nnz < limits.memory)
