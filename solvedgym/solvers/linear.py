"""Sparse linear programs in HiGHS, kept between solves so that each starts from the last basis."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvedgym.core.clock import Clock, interrupted
from solvedgym.core.types import Array, Floats

TIGHT_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class NotSolved(RuntimeError):
    """HiGHS stopped without an optimum: out of time, infeasible, unbounded or in numerical trouble."""


@dataclass(frozen=True)
class Optimum:
    value: float
    columns: Floats
    duals: Floats  # how the value grows with each row's active bound


class LinearProgram:
    """Maximise gains · x with bounds on x and on the rows of a matrix times x.

    `options` go to HiGHS. Without `threads`, it works with a pool of any size that an earlier solve left.
    """

    def __init__(self, **options: Any) -> None:
        self._highs: Any = highspy.Highs()
        self.configure(**{"output_flag": False, **options})
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def configure(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self._highs.getNumRow(), self._highs.getNumCol()

    def add_columns(
        self, gains: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, matrix: Any = None
    ) -> Array:
        """Add variables, with their entries in the present rows, and return their indices."""
        rows, first = self.shape
        count = np.size(gains)
        block = sparse.csc_array((rows, count) if matrix is None else matrix)
        _accepted(self._highs.addCols(count, *_spread(count, gains, lower, upper), *_entries(block)))
        return np.arange(first, first + count)

    def add_rows(self, matrix: Any, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Array:
        """Add constraints lower <= matrix @ x <= upper, and return their indices."""
        first = self.shape[0]
        block = sparse.csr_array(matrix)
        count = block.shape[0]
        _accepted(self._highs.addRows(count, *_spread(count, lower, upper), *_entries(block)))
        return np.arange(first, first + count)

    def bound_columns(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        count = np.size(columns)
        self._highs.changeColsBounds(count, _indices(columns), *_spread(count, lower, upper))

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def solve(self, clock: Clock | None = None) -> Optimum:
        """The optimum. With a clock, the solve ends in NotSolved when that runs out or on Ctrl-C."""
        highs = self._highs
        # HiGHS counts its limit over all the solves of one instance.
        self.configure(time_limit=math.inf if clock is None else highs.getRunTime() + clock.remaining)
        # Callbacks cost a little each iteration, so only programs that can run long get them.
        watched = clock is not None and highs.getNumNz() > 50_000
        hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt) if watched else ()
        for hook in hooks:
            hook.subscribe(_stop_if_interrupted)
        try:
            highs.run()
        finally:
            for hook in hooks:
                hook.unsubscribe(_stop_if_interrupted)
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise NotSolved(highs.modelStatusToString(status))
        found = highs.getSolution()
        return Optimum(highs.getObjectiveValue(), np.array(found.col_value), np.array(found.row_dual))


def _accepted(status: Any) -> None:
    """HiGHS leaves out what it refuses, and would go on to solve another program."""
    if status == highspy.HighsStatus.kError:
        raise NotSolved("HiGHS refused a part of the program, whose numbers may be too large for it.")


def _stop_if_interrupted(event: Any) -> None:
    event.interrupt(interrupted.is_set())


def _spread(count: int, *values: ArrayLike) -> list[Floats]:
    return [np.full(count, value, dtype=np.float64) for value in values]


def _indices(values: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(values, dtype=np.int32))


def _entries(block: Any) -> tuple[int, Array, Array, Floats]:
    block.sum_duplicates()
    return block.nnz, _indices(block.indptr[:-1]), _indices(block.indices), block.data.astype(np.float64)
