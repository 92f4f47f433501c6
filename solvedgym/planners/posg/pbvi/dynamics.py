"""The game as one player's value function needs it: matrices over states and both players' symbols."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core.policy import one_hot
from solvedgym.core.types import Array
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.equilibrium import scale

_DENSE = 2**14  # entries; a smaller matrix is quicker dense
_Axis = tuple[Array, int]  # each move's place along it, and its length


class Dynamics:
    """The player is "own" and its opponent "other". Its rewards are moved into [-1/2, 1/2]."""

    def __init__(self, model: ZeroSumPOSG, player: int) -> None:
        moves, own, other = model.moves, model.views[player], model.views[1 - player]
        self.states, self.discount, self.dense = len(model.start), model.discount, is_dense(model)
        rewards, self._unit = model.rewards_of(player), scale(model)
        middle = float(rewards.max() + rewards.min()) / 2
        self.rewards = (rewards - middle) / self._unit  # [state][own action][other's action]
        self._shift = middle * float(np.sum(model.discount ** np.arange(model.horizon)))
        self.own_action, self.other_action = own.action_of, other.action_of  # of each symbol
        self.own_symbols, self.other_symbols = len(own.symbols), len(other.symbols)
        #: [symbol][action], to sum over the symbols of each action.
        self.by_own_action = one_hot(own.action_of, own.actions)
        self.by_other_action = one_hot(other.action_of, other.actions)

        def matrix(rows: list[_Axis], columns: list[_Axis]) -> Any:
            (row, height), (column, width) = _flat(rows), _flat(columns)
            chances = sparse.csr_array((moves.chance, (row, column)), shape=(height, width))
            return chances.toarray() if height * width <= _DENSE else chances

        state, next_state = (moves.source, self.states), (moves.target, self.states)
        mine, theirs = (own.of_move, self.own_symbols), (other.of_move, self.other_symbols)
        #: The chance of each move, laid out for the three products that use it.
        self.branching = matrix([state], [mine, theirs, next_state])
        self.forward = matrix([mine, state], [theirs, next_state])
        backward = matrix([mine, next_state], [theirs, state])
        backward = backward if isinstance(backward, np.ndarray) else backward.tocsc()  # for slicing
        self.backward = [
            backward[:, at : at + self.states] for at in range(0, backward.shape[1], self.states)
        ]

    def restored(self, value: float) -> float:
        """The value of a whole game in the model's own rewards."""
        return value * self._unit + self._shift


def is_dense(model: ZeroSumPOSG) -> bool:
    """Whether it is quicker to split occupancies by every symbol than to find those that can follow."""
    entries = len(model.start) ** 2 * math.prod(len(view.symbols) for view in model.views)
    return entries <= max(_DENSE, 50 * len(model.moves.chance))


def _flat(axes: list[_Axis]) -> _Axis:
    sizes = [size for _, size in axes]
    return np.ravel_multi_index([places for places, _ in axes], sizes), math.prod(sizes)
