"""Forward dynamic programming over the steps: for each vector of risks, the best worst risk to it.

Risks depend on the action counts alone, so this is a bottleneck path over count vectors; counts that give
the same risks are merged too. With a width, the pass is a beam search.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.planners.fairness import kernels
from solvedgym.planners.fairness.kernels import LEVELS, Moves, Ranking, Workspace

_SLICE = 2e7  # work between looks at the clock; a unit of work takes about a nanosecond
_CALL_WORK = 40_000
_NONE, _NO_ROWS = np.empty(0), np.empty((0, 0))
UNRANKED = Ranking(
    0.0, _NO_ROWS.astype(np.float32), _NONE, _NONE, _NONE, _NONE, _NONE.astype(np.int64), _NO_ROWS, _NONE
)


class Sweeper:
    """What the sweeps of one search share. No floor may be below `lowest`, which is negative."""

    def __init__(self, ledger: Ledger, lowest: float, interpreted: float = 0.0) -> None:
        self.ledger, self.work = ledger, 0.0
        # Work that is done before loading Numba pays. A kernel cannot pause within one state's moves.
        self._interpreted = interpreted if 10 * ledger.entries.size <= interpreted else 0.0
        changes = np.clip(ledger.changes, 2 * lowest, 0.0)
        scales = LEVELS / np.maximum(-changes.min(axis=0), max(1e-6 * -lowest, 1e-300))
        levels = np.full((changes.shape[1], -(-len(changes) // 32) * 32), -1, dtype=np.int8)
        levels[:, : len(changes)] = np.clip(LEVELS + changes * scales, 0, LEVELS - 1).astype(np.int8).T
        masks = [np.packbits(levels >= level, axis=1, bitorder="little") for level in range(LEVELS)]
        mixer = np.random.default_rng(0).integers(2**32, size=2 * ledger.entries.shape[1], dtype=np.uint32)
        entries = np.ascontiguousarray(ledger.entries)
        self.moves = Moves(entries, ledger.denominators, np.stack(masks, axis=1).view("<i4"), scales, mixer)

    @property
    def slice(self) -> float:
        return self._interpreted - self.work if self.work < self._interpreted else _SLICE

    def worst_risk(self, rota: Array) -> float:
        self.work += len(rota) * self.ledger.entries.shape[1]
        return self.ledger.worst_risk(rota)

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        if self.work < self._interpreted and not kernels.compiler.cache_info().currsize:
            with np.errstate(over="ignore"):  # hashes wrap round
                return kernel(*arguments)
        return kernels.compiler()(kernel)(*arguments)


class Sweep:
    """Follows the risks that stay above `floor`, from the sums `start`. It can be paused at any time."""

    def __init__(
        self,
        sweeper: Sweeper,
        floor: float,
        width: int = 0,
        ranking: Ranking = UNRANKED,
        start: Floats | float = 0.0,
        memory: float = math.inf,
    ) -> None:
        self._memory = memory
        self._sweeper, self._width, self._ranking = sweeper, width, ranking
        self.died, self.work = False, 0.0
        self._room = self._allocated(width or 16, max(2**12, 64 * width))
        self._room.sums[0, 0], self._room.worsts[0, 0] = start, 0.0
        self._room.counters[[kernels.STATES, kernels.NODES, kernels.WIDEST]] = 1
        self._room.marks[:] = floor, math.inf, -math.inf

    @property
    def step(self) -> int:
        return int(self._room.counters[kernels.STEP])

    @property
    def widest(self) -> int:
        return int(self._room.counters[[kernels.WIDEST, kernels.CHILDREN]].max())

    @property
    def floor(self) -> float:
        return float(self._room.marks[kernels.FLOOR])

    @property
    def upper(self) -> float:
        """No rota from the start does better, over the steps that were asked for."""
        alive = -math.inf if self.died else self._worsts.max()
        return float(max(self.floor, self._room.marks[kernels.DROPPED], alive))

    def raise_floor(self, floor: float) -> None:
        self._room.marks[kernels.FLOOR] = max(self.floor, floor)

    def advance(self, steps: int) -> bool:
        """Do a slice of work, and say whether there is more before `steps` are done or no state is left."""
        sweeper, room = self._sweeper, self._room
        status, work = sweeper.call(
            kernels.advance, sweeper.moves, self._ranking, room, self._width, steps, sweeper.slice
        )
        self._charge(float(work) + _CALL_WORK / 10)
        if status == kernels.NEEDS_STATES:
            self._grow(2 * room.sums.shape[1], len(room.tree))
        elif status == kernels.NEEDS_NODES:
            nodes, states, children = room.counters[
                [kernels.NODES, kernels.STATES, kernels.CHILDREN]
            ].tolist()
            room.counters[kernels.NODES] = kept = sweeper.call(kernels.prune, room.tree, nodes, states)
            self._charge(5 * nodes)
            if 3 * (kept + children) > len(room.tree):
                self._grow(room.sums.shape[1], 4 * (kept + children))
        self.died = status == kernels.ENDED and self.step < steps
        return bool(status != kernels.ENDED)

    def path(self, by_score: bool = False) -> Array:
        """The actions to a state of the last step that had any: that of best worst risk, or score."""
        room, path = self._room, np.empty(self.step, dtype=np.int32)
        best = room.values[: len(self._worsts), 1].argmin() if by_score else self._worsts.argmax()
        first = room.counters[kernels.NODES] - room.counters[kernels.STATES]
        self._sweeper.call(kernels.trace, room.tree, int(first + best), path)
        self._charge(5 * len(path) + _CALL_WORK)
        return path

    @property
    def _worsts(self) -> Floats:
        return self._room.worsts[self.step % 2, : self._room.counters[kernels.STATES]]

    def _charge(self, work: float) -> None:
        self.work += work
        self._sweeper.work += work

    def _allocated(self, states: int, nodes: int) -> Workspace:
        actions, numbers = self._sweeper.moves.entries.shape
        children = 2 * states if self._width else states + actions
        slots = 2 << children.bit_length()
        size = 16 * states * (numbers + 1) + 48 * children + 4 * slots + 12 * nodes
        # The arrays that these replace are held until they are copied.
        if not self._width and 1.5 * size > self._memory:
            remedy = 'Use the planner "auto", or set a time_limit.'
            raise limits.excess("memory", 1.5 * size, "The exact search", remedy)
        return Workspace(
            sums=np.empty((2, states, numbers)),
            worsts=np.empty((2, states)),
            children=np.empty((children, 3), dtype=np.int64),
            values=np.empty((children, 3)),
            table=np.zeros(slots, dtype=np.int32),
            tree=np.empty((nodes, 2), dtype=np.int32),
            counters=np.zeros(6, dtype=np.int64),
            marks=np.empty(3),
        )

    def _grow(self, states: int, nodes: int) -> None:
        old, new, side = self._room, self._allocated(states, nodes), self.step % 2
        states, children, nodes = old.counters[[kernels.STATES, kernels.CHILDREN, kernels.NODES]].tolist()
        new.sums[side, :states], new.worsts[side, :states] = old.sums[side, :states], self._worsts
        new.children[:children], new.values[:children] = old.children[:children], old.values[:children]
        new.tree[:nodes], new.counters[:], new.marks[:] = old.tree[:nodes], old.counters, old.marks
        self._sweeper.call(kernels.rehash, new.children, new.values, new.table, children)
        self._room = new
