"""Proven bounds on the best response to a machine, at horizons where its beliefs cannot be listed.

Tell the responder the state and the machine's node as they were `delay` stages ago. That can only
help it, and it leaves finitely many beliefs: one for each such pair and its own symbols since. With
a delay as long as the game nothing is told, and the bound is the exact best response.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.models.clock import Clock
from solvedgym.models.policy import one_hot
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import ROOT, Machine
from solvedgym.models.types import Floats

_ENTRY_BYTES = 24  # a product, its factor, and the values of two stages


class DelayedReply:
    """The POMDP that `player` faces against a machine. A *pair* is a node and a state that it can reach."""

    def __init__(self, model: ZeroSumPOSG, player: int, machine: Machine) -> None:
        moves, view, other = model.moves, model.views[player], model.views[1 - player]
        self._view, self._symbols, count = view, len(view.symbols), len(model.start)
        self._rewards: list[Floats] = []  # [stage][pair][action]
        self._moves: list[Any] = []  # [stage][pair, symbol][next pair]
        states = np.flatnonzero(model.start)
        nodes = np.full(len(states), ROOT)
        # The first stage has one pair, which stands for the whole start distribution.
        pairs, weights = np.zeros_like(states), model.start[states]
        for stage in range(model.horizon):
            played = machine.choices[nodes] * weights[:, None]
            earned = np.einsum("pab,pb->pa", model.rewards_of(player)[states], played) * model.discount**stage
            self._rewards.append(earned if stage else earned.sum(axis=0, keepdims=True))
            if stage == model.horizon - 1:
                break
            which, move = moves.leaving(states)
            chances = moves.chance[move] * played[which, moves.actions[1 - player][move]]
            which, move, chances = (each[chances > 0] for each in (which, move, chances))
            link, nodes, drawn = machine.successors(nodes[which], other.of_move[move])
            reached, column = np.unique(nodes * count + moves.target[move[link]], return_inverse=True)
            rows = pairs[which[link]] * self._symbols + view.of_move[move[link]]
            shape = len(self._rewards[-1]) * self._symbols, len(reached)
            self._moves.append(sparse.csr_array((chances[link] * drawn, (rows, column)), shape=shape))
            nodes, states = np.divmod(reached, count)
            pairs, weights = np.arange(len(reached)), np.ones(len(reached))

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
            told, totals = max(stage - delay, 0), self._rewards[stage]
            for moves in reversed(self._moves[told:stage]):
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
        for stage, rewards in enumerate(self._rewards):
            value += float(np.vdot(joint @ rewards, machine.choices[nodes]))
            if stage < len(self._moves):
                played = machine.choices[nodes][:, self._view.action_of]
                which, symbols = np.nonzero(played)
                link, nodes, drawn = machine.successors(nodes[which], symbols)
                nodes, node = np.unique(nodes, return_inverse=True)
                places = node, (which * self._symbols + symbols)[link]
                own = sparse.csr_array(
                    (played[which, symbols][link] * drawn, places), (len(nodes), played.size)
                )
                moved = joint @ self._moves[stage].reshape(len(rewards), -1)
                joint = own @ moved.reshape(played.size, -1)
        return value
