"""Proven bounds on the best response to a machine, at horizons where its beliefs cannot be listed.

Tell the responder the state and the machine's node as they were `delay` stages ago. That can only
help it, and it leaves finitely many beliefs: one for each such pair and its own symbols since. With
a delay as long as the game nothing is told, and the bound is the exact best response.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.policy import one_hot
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import ROOT, Machine

_ENTRY_BYTES = 24  # a product, its factor, and the values of two stages
_MOVE_BYTES = 24  # an entry of the POMDP, and its share of the copies made while stacking
_BLOCK = 2**16  # of the game's moves


class Abandoned(Exception):
    """The POMDP outgrew its budget, or the clock ran out."""


class DelayedReply:
    """The POMDP that `player` faces against a machine. A *pair* is a node and a state that it can reach.

    Raises Abandoned past `budget` bytes, or once `clock` has run out.
    """

    def __init__(
        self,
        model: ZeroSumPOSG,
        player: int,
        machine: Machine,
        budget: float = math.inf,
        clock: Clock | None = None,
    ) -> None:
        self._view, self._symbols = model.views[player], len(model.views[player].symbols)
        self._rewards: list[Floats] = []  # [stage][pair][action]
        self._moves: list[Any] = []  # [stage][pair, symbol][next pair]
        rewards, states = model.rewards_of(player), np.flatnonzero(model.start)
        nodes, reached = np.full(len(states), ROOT), np.zeros(0, dtype=np.int64)
        for stage in range(model.horizon):
            deadline.check()
            earned = np.einsum("pab,pb->pa", rewards[states], machine.choices[nodes])
            # The first stage has one pair, which stands for the whole start distribution.
            self._rewards.append(
                earned * model.discount**stage if stage else model.start[None, states] @ earned
            )
            if stage == model.horizon - 1:
                break
            blocks = []
            for block in _blocks(model, player, machine, nodes, states):
                blocks.append(block)
                deadline.check()
                budget -= _MOVE_BYTES * block.nnz
                if budget < 0 or (clock is not None and clock.expired):
                    raise Abandoned
            before, (moves, reached) = reached, _stacked(blocks)
            if not stage:
                moves = sparse.kron(model.start[None, states], sparse.eye_array(self._symbols), "csr") @ moves
            self._moves.append(moves)
            if np.array_equal(reached, before):  # then every later stage is this one again
                self._rewards += [earned * model.discount**later for later in range(stage + 1, model.horizon)]
                self._moves += [moves] * (model.horizon - 2 - stage)
                break
            nodes, states = np.divmod(reached, len(model.start))

    def longest_delay(self, work: float, budget: float) -> int:
        """The longest delay whose bound takes at most `work` multiplications and `budget` bytes."""
        entries = np.array([moves.nnz + moves.shape[0] for moves in self._moves], dtype=float)
        rows = np.array([moves.shape[0] for moves in self._moves], dtype=float)
        columns = float(self._view.actions)
        for delay in range(len(self._moves)):
            # One stage more takes the first stages' moves through one more product.
            reach = len(self._moves) - delay
            work -= columns * entries[:reach].sum() + 10_000 * reach
            if (
                work < 0
                or _ENTRY_BYTES * columns * self._symbols / self._view.actions * rows[:reach].max() > budget
            ):
                return delay
            columns *= self._symbols
        return len(self._moves)

    def bound(self, delay: int, clock: Clock | None = None) -> float:
        """No policy earns more than this. It is infinite if the clock runs out."""
        by_action = one_hot(self._view.action_of, self._view.actions)
        values = np.zeros((0, 0))  # [pair told][symbols since], times the chance of those symbols
        for stage in reversed(range(len(self._rewards))):
            deadline.check()
            told, totals = max(stage - delay, 0), self._rewards[stage]
            for moves in reversed(self._moves[told:stage]):
                deadline.check()
                if clock is not None and clock.expired:
                    return math.inf
                totals = moves @ totals.reshape(moves.shape[1], -1)
            totals = totals.reshape(-1, self._view.actions)
            if stage < len(self._moves):
                later = self._moves[told] @ values if stage >= delay else values
                totals = totals + later.reshape(-1, self._symbols) @ by_action
            values = np.maximum.reduce(list(totals.T)).reshape(len(self._rewards[told]), -1)
        return float(values[0, 0])

    def value_of(self, machine: Machine) -> float:
        """What the player earns with a machine of its own, exactly."""
        nodes, joint, value = np.full(1, ROOT), np.ones((1, 1)), 0.0  # `joint` is [own node][pair]
        settled = False
        for stage, rewards in enumerate(self._rewards):
            deadline.check()
            value += float(np.vdot(joint @ rewards, machine.choices[nodes]))
            if stage == len(self._moves):
                break
            # Building the matrices costs more than using them, so those that repeat are kept.
            if not settled:
                own, later = self._own_moves(machine, nodes)
                nodes, settled = later, np.array_equal(later, nodes)
            if not stage or self._moves[stage] is not self._moves[stage - 1]:
                moves = self._moves[stage].reshape(len(rewards), -1).T.tocsr()
            joint = own @ (moves @ joint.T).T.reshape(own.shape[1], -1)
        return value

    def _own_moves(self, machine: Machine, nodes: Array) -> tuple[Any, Array]:
        """The chances as [next node][one of `nodes`, symbol], and those next nodes."""
        played = machine.choices[nodes][:, self._view.action_of]
        which, symbols = np.nonzero(played)
        link, nodes, drawn = machine.successors(nodes[which], symbols)
        nodes, node = np.unique(nodes, return_inverse=True)
        places = node, (which * self._symbols + symbols)[link]
        chances = played[which, symbols][link] * drawn
        return sparse.csr_array((chances, places), (len(nodes), played.size)), nodes


def _blocks(model: ZeroSumPOSG, player: int, machine: Machine, nodes: Array, states: Array) -> Iterator[Any]:
    """The chances as [pair, symbol][any node, state], a few pairs at a time to keep the temporaries small."""
    moves, view, other, count = model.moves, model.views[player], model.views[1 - player], len(model.start)
    step = max(1, _BLOCK * len(states) // moves.count_from(states))
    for begin in range(0, len(states), step):
        here, symbols = nodes[begin : begin + step], len(view.symbols)
        which, move = moves.leaving(states[begin : begin + step])
        chances = moves.chance[move] * machine.choices[here[which], moves.actions[1 - player][move]]
        played = chances > 0
        which, move, chances = which[played], move[played], chances[played]
        link, later, drawn = machine.successors(here[which], other.of_move[move])
        places = (which * symbols + view.of_move[move])[link], later * count + moves.target[move[link]]
        shape = len(here) * symbols, len(machine.choices) * count
        yield sparse.csr_array((chances[link] * drawn, places), shape=shape)


def _stacked(blocks: list[Any]) -> tuple[Any, Array]:
    """The blocks as one matrix without its empty columns, and the numbers of the columns that stay."""
    whole = blocks[0] if len(blocks) == 1 else sparse.vstack(blocks, format="csr")
    reached = np.unique(np.concatenate([np.unique(block.indices) for block in blocks])).astype(np.int64)
    entries = whole.data, np.searchsorted(reached, whole.indices), whole.indptr
    return sparse.csr_array(entries, shape=(whole.shape[0], len(reached))), reached
