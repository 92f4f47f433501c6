"""The payoff as a product of one small matrix a stage, so that the game tree is never built.

Two sequences pay start · M[i0, j0] · M[i1, j1] ··· r[:, a, b], where M[i, j] holds the chances of
going from state to state with the symbols i and j. Times the other's plan, this is computed from
the last stage to the first: each matrix product swaps an index j for an index i.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import merge_rows
from solvedgym.planners.posg.threads import in_parts

_TAIL = 32  # the last stages and the reward form one matrix of up to this many rows
_GROUP = 18  # and other stages are multiplied out up to this size, to pass over memory less often
_LARGE = 2**18  # a product with more entries goes block by block, on several cores
_SETUP_SECONDS = 2e-7  # for each sequence, at least, until there is a first bound

Product = Callable[[int, int, Array, Array], None]


class FactoredPayoff:
    """Symbols whose matrices are proportional are merged, which shrinks every stage."""

    def __init__(self, model: ZeroSumPOSG) -> None:
        self._model, moves, count = model, model.moves, len(model.start)
        first, second = (view.of_move for view in model.views)
        symbols = [len(view.symbols) for view in model.views]
        own = merge_rows(
            first, (second * count + moves.source) * count + moves.target, moves.chance, symbols[0]
        )
        second, steps = np.divmod(own.columns, count**2)
        other = merge_rows(second, own.rows * count**2 + steps, own.weights, symbols[1])
        self._merged, self.states = (own, other), count
        self.branching = int(own.classes.max()) + 1, int(other.classes.max()) + 1
        self._matrices: dict[tuple[Any, ...], Array] = {}

    def sequences(self, horizon: int) -> float:
        """How many (node, action) pairs the larger plan has."""
        pairs = zip(self.branching, self._model.actions, strict=True)
        return max(_nodes(branching, horizon) * actions for branching, actions in pairs)

    def bytes_needed(self, horizon: int) -> float:
        """At the peak of solving by `cfr`."""
        states, widest, actions = self.states, max(self.branching), max(self._model.actions)
        symbols = max(len(view.symbols) for view in self._model.views)
        product = 16 * states * _nodes(widest, horizon) * actions
        plans = 2 * 56 * self.sequences(horizon) + 2 * 24 * symbols * _nodes(widest, horizon - 1)
        return product + plans + 48 * (states * widest) ** 2

    @property
    def work(self) -> float:
        """About the nanoseconds of one product."""
        states, horizon = self.states, self._model.horizon
        passes = horizon * (1 + states * max(self.branching) / 16) / 8
        return states * self.sequences(horizon) * passes + 1500 * horizon**2

    @cached_property
    def histories(self) -> tuple[Histories, Histories]:
        first, second = (self._histories(player) for player in (0, 1))
        return first, second

    def _histories(self, player: int) -> Histories:
        merged, branching = self._merged[player], self.branching[player]
        layers = []
        deadline.check(_SETUP_SECONDS * self.sequences(self._model.horizon))
        for stage in range(self._model.horizon - 1):
            nodes = np.arange(branching**stage)[:, None] * branching + merged.classes
            layers.append((nodes.ravel(), np.tile(merged.factors, len(nodes))))
        return Histories.of_layers(self._model.views[player], layers)

    def gains(self, player: int, plan: Array, product: Product | None = None) -> Array:
        """What each of `player`'s nodes and actions earns at once against the other's plan."""
        own, other = self.histories[player], self.histories[1 - player]
        gains = np.empty(own.shape, dtype=plan.dtype)
        for depth, (mine, theirs) in enumerate(zip(own.stages(), other.stages(), strict=True)):
            deadline.check()
            (product or self.product)(player, depth, plan[theirs], gains[mine])
        return gains

    def product(self, player: int, depth: int, plan: Array, out: Array) -> None:
        """The gains of one stage, from the other's plan at that stage."""
        states, widest, branching = self.states, max(self.branching), self.branching[1 - player]
        in_tail = most_stages(widest, max(self._model.actions), _TAIL, depth)
        tail = self.matrix("tail", player, in_tail, depth, plan.dtype)
        if in_tail == depth:
            np.matmul(plan.reshape(1, -1), tail, out=out.reshape(1, -1))
            return
        group = max(1, most_stages(widest, states, _GROUP, depth))
        head = min(depth - in_tail, max(group, 2 if out.size > _LARGE and states * widest**2 <= 64 else 1))
        whole, rest = divmod(depth - in_tail - head, group)
        sizes = [group] * whole + [rest] * (rest > 0)
        steps = [self.matrix("step", player, stages, 0, plan.dtype) for stages in sizes]
        first = self.matrix("first", player, head, 0, plan.dtype)
        # What follows each opening of the other player is a block of its own, small enough for the cache.
        blocks = plan.reshape(branching**head, -1)
        middle = np.empty((len(blocks), states * out.size // len(first)), dtype=plan.dtype)

        def multiply(part: slice) -> None:
            tensor, left = blocks[part].reshape(-1, len(tail)) @ tail, depth - in_tail - head
            for stages, step in zip(sizes, steps, strict=True):
                left -= stages
                tensor = step @ tensor.reshape(len(blocks[part]) * branching**left, step.shape[1], -1)
            middle[part] = tensor.reshape(middle[part].shape)

        def finish(part: slice) -> None:
            rows = middle.reshape(first.shape[1], -1)
            np.matmul(first, rows[:, part], out=out.reshape(len(first), -1)[:, part])

        for task, count in ((multiply, len(blocks)), (finish, out.size // len(first))):
            in_parts(task, count, len(blocks) if out.size > _LARGE else 1)

    def matrix(self, kind: str, player: int, stages: int, depth: int, dtype: Any) -> Array:
        key = kind, player, stages, depth, dtype
        if key not in self._matrices:
            self._matrices[key] = np.ascontiguousarray(self._build(*key[:4]), dtype=dtype)
        return self._matrices[key]

    def _build(self, kind: str, player: int, stages: int, depth: int) -> Floats:
        """A tail takes (j..., b) to (state, i..., a); a step takes (j..., state) to (state, i...)."""
        model, one = self._model, self._stage_matrices(player)
        states = len(model.start)
        if kind == "tail":
            chain = model.rewards_of(player)[..., None] * model.discount**depth
        else:
            chain, stages = one, stages - 1
        for _ in range(stages):
            chain = np.einsum("xijy,yklz->xikjlz", one, chain, optimize=True)
            chain = chain.reshape(states, chain.shape[1] * chain.shape[2], -1, chain.shape[-1])
        if kind == "first" or (kind == "tail" and stages == depth):
            chain = np.tensordot(model.start, chain, 1)[None]
        flat: Floats = chain.reshape(chain.shape[0] * chain.shape[1], -1)
        return flat.T if kind == "tail" else flat

    def _stage_matrices(self, player: int) -> Floats:
        """As [state][own symbol][other's symbol][next state]."""
        states, merged = self.states, self._merged[1]
        dense: Floats = np.zeros((self.branching[1], self.branching[0] * states**2))
        dense[merged.rows, merged.columns] = merged.weights
        dense = dense.reshape(self.branching[1], self.branching[0], states, states)
        return dense.transpose((2, 1, 0, 3) if player == 0 else (2, 0, 1, 3))


def _nodes(branching: int, horizon: int) -> float:
    if branching == 1:
        return horizon
    return (float(branching) ** min(horizon, 300 // len(str(branching))) - 1) / (branching - 1)


def most_stages(branching: int, base: int, size: int, most: int) -> int:
    """How often, up to `most` times, `base` can branch and stay within `size`."""
    stages = 0
    while stages < most and base * branching ** (stages + 1) <= size:
        stages += 1
    return stages
