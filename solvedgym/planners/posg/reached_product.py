"""The factored payoff times a plan that reaches few of its histories.

Regret matching gives most actions a chance of exactly 0, so its plans are nearly all zeros. This walks
the other player's tree depth first, and multiplies only what the plan reaches.
"""

import contextlib
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.factored_payoff import FactoredPayoff, most_stages
from solvedgym.solvers.jit import njit, register_jitable

_WIDEST = 16  # states times symbols; past this, BLAS does better on a plan that reaches everything
_TAIL = 64  # the last stages form one matrix of up to this many rows, so that no loop is short
_SMALL = 2**11  # entries of a product that is not worth the walk


class ReachedProduct:
    """Gives what `FactoredPayoff.gains` does."""

    def __init__(self, model: ZeroSumPOSG, payoff: FactoredPayoff) -> None:
        self._model, self._payoff = model, payoff
        self._arguments: dict[tuple[Any, ...], tuple[Array, ...]] = {}

    @staticmethod
    def suits(payoff: FactoredPayoff) -> bool:
        return payoff.states * max(payoff.branching) <= _WIDEST

    def gains(self, player: int, plan: Array) -> Array:
        return self._payoff.gains(player, plan, self._product)

    def _product(self, player: int, depth: int, plan: Array, out: Array) -> None:
        if depth == 0 or max(out.size, plan.size) < _SMALL:
            self._payoff.product(player, depth, plan, out)
            return
        key = player, depth, plan.dtype
        with contextlib.nullcontext() if self._arguments else deadline.paused():  # it may have to compile
            if key not in self._arguments:
                self._arguments[key] = self._prepare(*key)
            tail, step, first, ends, columns = self._arguments[key]
            _walk(plan.reshape(-1, len(tail)), tail, step, first, ends, columns, out, self._payoff.states)

    def _prepare(self, player: int, depth: int, dtype: Any) -> tuple[Array, ...]:
        payoff, actions = self._payoff, self._model.actions
        # Own actions with the same rewards earn the same at once, and so share a column.
        rewards = self._model.rewards_of(player).swapaxes(0, 1).reshape(actions[player], -1)
        _, distinct, columns = np.unique(rewards, axis=0, return_index=True, return_inverse=True)
        in_tail = most_stages(max(payoff.branching), max(actions), _TAIL, depth - 1)
        tail = payoff.matrix("tail", player, in_tail, depth, dtype)
        tail = tail.reshape(len(tail), -1, actions[player]).take(distinct, axis=2).reshape(len(tail), -1)
        step, first = (payoff.matrix(kind, player, 1, 0, dtype) for kind in ("step", "first"))
        sizes = tail.shape[1] * payoff.branching[player] ** np.arange(depth - in_tail + 1)
        sizes[-1] //= payoff.states  # the root sums over the first state
        return tail, step, first, np.cumsum([0, *sizes]), columns.ravel()


@njit(nogil=True, error_model="numpy", fastmath={"contract"})
def _walk(
    blocks: Array,
    tail: Array,
    step: Array,
    first: Array,
    ends: Array,
    columns: Array,
    out: Array,
    states: int,
) -> None:
    """Each row of `blocks` is what the plan does after one history, and the rows are in the tree's order.

    On the way from that history (level 0) to the root, each node sums what its children have given so
    far, as [state][own symbols from there on][column], in `sums[ends[level]:ends[level + 1]]`.
    """
    root, branching = len(ends) - 2, step.shape[1] // states
    sums, reached = np.zeros(ends[-1], dtype=out.dtype), np.zeros(root + 1, dtype=np.bool_)
    for block in range(len(blocks)):
        for row in range(len(tail)):
            weight = blocks[block, row]
            if weight != 0:
                reached[0] = True
                for column in range(tail.shape[1]):
                    sums[column] += weight * tail[row, column]
        node = block
        for level in range(root):
            node, symbol = divmod(node, branching)
            if reached[level]:
                child, parent = sums[ends[level] : ends[level + 1]], sums[ends[level + 1] :]
                _add_child(step if level + 1 < root else first, symbol, states, child, parent)
                for column in range(len(child)):
                    child[column] = 0
                reached[level], reached[level + 1] = False, True
            if symbol < branching - 1:  # the parent has more children to come
                break
    gains = sums[ends[root] :].reshape(len(out), -1)
    for action in range(len(columns)):
        source = gains[:, columns[action]]
        for node in range(len(out)):
            out[node, action] = source[node]


@register_jitable(error_model="numpy", fastmath={"contract"})
def _add_child(matrix: Array, symbol: int, states: int, child: Array, parent: Array) -> None:
    """Add to `parent` the product of `child` with the columns of `matrix` for the other's `symbol`."""
    width = len(child) // states
    for row in range(len(matrix)):
        target = parent[row * width :]
        for state in range(states):
            source, weight = child[state * width :], matrix[row, symbol * states + state]
            if weight != 0:
                for column in range(width):
                    target[column] += weight * source[column]
