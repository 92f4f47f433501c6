"""The payoff as a sparse matrix over the pairs of histories that can happen together.

It suits games with many states and sparse moves, and games whose histories merge.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import ENTRY_BYTES, MemoryBudget, merge_rows


@dataclass(frozen=True, eq=False)
class SparsePayoff:
    histories: tuple[Histories, Histories]
    matrix: Any  # player 0's payoff, from its flat plan (rows) and player 1's (columns)

    @property
    def work(self) -> int:
        """About the nanoseconds of one product."""
        return int(self.matrix.nnz)

    def gains(self, player: int, plan: Array) -> Array:
        """What each of `player`'s nodes and actions earns at once against the other's plan."""
        flat = self.matrix @ plan.ravel() if player == 0 else -(self.matrix.T @ plan.ravel())
        gains: Array = flat.astype(plan.dtype, copy=False).reshape(self.histories[player].shape)
        return gains


def sparse_payoff(model: ZeroSumPOSG, budget: float, entry_bytes: int = 48) -> SparsePayoff:
    """Raises OverBudget past `budget` bytes, where each entry of the matrix counts as `entry_bytes`."""
    moves, views, count = model.moves, model.views, len(model.start)
    symbols = [len(view.symbols) for view in views]
    growth = MemoryBudget(model.horizon, budget)
    states = np.flatnonzero(model.start)
    weights = model.start[states]
    first = second = np.zeros(len(states), dtype=np.int64)
    layers: tuple[list[tuple[Array, Floats]], ...] = [], []
    blocks: list[Any] = []
    settled = False  # whether every stage from here on is the one before again
    for stage in range(model.horizon):
        if settled and model.discount == 1:
            blocks.append(blocks[-1])
        else:
            blocks.append(_stage_payoff(model, first, second, states, weights * model.discount**stage))
        if stage == model.horizon - 1:
            break
        slots = (int(first.max()) + 1) * symbols[0], (int(second.max()) + 1) * symbols[1]
        # The next stage's matrix is taken to grow as its entries do.
        entries = moves.count_from(states)
        size = ENTRY_BYTES * entries + entry_bytes * blocks[-1].nnz * entries / len(states) + 48 * sum(slots)
        growth.expect(size, entry_bytes * blocks[-1].nnz + 24 * sum(slots) + 2048)
        if settled:
            for layer in layers:
                layer.append(layer[-1])
            continue
        before = first, second, states, weights
        which, move = moves.leaving(states)
        first = first[which] * symbols[0] + views[0].of_move[move]
        second = second[which] * symbols[1] + views[1].of_move[move]
        own = merge_rows(
            first, second * count + moves.target[move], weights[which] * moves.chance[move], slots[0]
        )
        second, states = np.divmod(own.columns, count)
        other = merge_rows(second, own.rows * count + states, own.weights, slots[1])
        second, (first, states), weights = other.rows, np.divmod(other.columns, count), other.weights
        for layer, merged in zip(layers, (own, other), strict=True):
            layer.append((merged.classes, merged.factors))
        settled = all(map(np.array_equal, before, (first, second, states, weights)))
    deadline.check(5e-5 * len(blocks) + 5e-8 * sum(block.nnz for block in blocks))
    histories = Histories.of_layers(views[0], layers[0]), Histories.of_layers(views[1], layers[1])
    return SparsePayoff(histories, sparse.block_diag(blocks, format="csr"))


def _stage_payoff(model: ZeroSumPOSG, first: Array, second: Array, states: Array, weights: Floats) -> Any:
    (own, other), nodes = model.actions, (int(first.max()) + 1, int(second.max()) + 1)
    pairs, pair = np.unique(first * nodes[1] + second, return_inverse=True)
    chances = sparse.csr_array((weights, (pair, states)), shape=(len(pairs), len(model.start)))
    payoffs = np.asarray(chances @ model.rewards.reshape(len(model.start), -1)).reshape(-1, own, other)
    bounds = np.searchsorted(pairs // nodes[1], np.arange(nodes[0] + 1))
    block = sparse.bsr_array((payoffs, pairs % nodes[1], bounds), shape=(nodes[0] * own, nodes[1] * other))
    matrix = block.tocsr()
    matrix.eliminate_zeros()
    return matrix
