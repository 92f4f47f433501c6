"""The POMDP that a player faces against a machine. Its hidden *pairs* are a node and a state."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import ROOT, Machine
from solvedgym.planners.posg.merging import ENTRY_BYTES
from solvedgym.planners.posg.windows import SymbolClasses

_KEPT_BYTES = 36  # for an entry of the moves, in all their layouts


@dataclass(frozen=True, eq=False)
class Stage:
    rewards: Floats  # [pair][action], not discounted
    moves: Any  # sparse, as [pair, class][next pair]; None at the last stage

    @cached_property
    def by_class(self) -> list[Any]:
        classes = self.moves.shape[0] // len(self.rewards)
        return [self.moves[each::classes] for each in range(classes)]


class ReplyPOMDP:
    """The first stage has one pair, for the whole start distribution. Stages that repeat are one object.

    Raises TooLarge past the memory limit.
    """

    def __init__(self, model: ZeroSumPOSG, player: int, machine: Machine) -> None:
        self.model, self._player, self._machine = model, player, machine
        self.classes = SymbolClasses.of(model, player)
        self.stages: list[Stage] = []
        self._bytes = 0
        states, symbols = np.flatnonzero(model.start), len(machine.symbols)
        # Nodes are numbered within their stage, so that equal stages can be recognised.
        nodes, node = np.full(1, ROOT), np.zeros(len(states), dtype=np.int64)
        before: tuple[Array, ...] = ()
        for stage in range(model.horizon):
            deadline.check()
            choices = machine.choices[nodes]
            if stage == model.horizon - 1:
                self.stages.append(self._stage(node, states, choices, None))
                break
            slots = np.flatnonzero(choices[:, machine.symbols[:, 0]])
            link, targets, chances = machine.successors(nodes[slots // symbols], slots % symbols)
            later, target = np.unique(targets, return_inverse=True)
            key = node, states, choices, slots[link], target, chances
            if stage < 2 or not all(map(np.array_equal, key, before)):
                links = sparse.csr_array((chances, (slots[link], target)), (len(nodes) * symbols, len(later)))
                moves, reached = self._moves(node, states, choices, links)
                built = self._stage(node, states, choices, moves)
            self.stages.append(built)
            before, (node, states) = key, np.divmod(reached, len(model.start))
            used, node = np.unique(node, return_inverse=True)
            nodes = later[used]

    def _stage(self, node: Array, states: Array, choices: Floats, moves: Any) -> Stage:
        rewards = np.einsum("pab,pb->pa", self.model.rewards_of(self._player)[states], choices[node])
        if self.stages:
            return Stage(rewards, moves)
        start = self.model.start[None, states]
        if moves is not None:
            moves = sparse.kron(start, sparse.eye_array(len(self.classes)), "csr") @ moves
        return Stage(start @ rewards, moves)

    def _moves(self, node: Array, states: Array, choices: Floats, links: Any) -> tuple[Any, Array]:
        """A stage's moves, and the pairs that they reach. `links` are the machine's moves."""
        model, moves, other = self.model, self.model.moves, 1 - self._player
        entries = moves.count_from(states) * int(np.diff(links.indptr).max())
        needed = self._bytes + ENTRY_BYTES * entries
        limits.require("memory", needed, "Bounding the best response to this policy", "Shorten the horizon.")
        which, move = moves.leaving(states)
        chances = moves.chance[move] * choices[node[which], moves.actions[other][move]]
        drawn = links[node[which] * len(self._machine.symbols) + model.views[other].of_move[move]].tocoo()
        which, move, chances = which[drawn.row], move[drawn.row], chances[drawn.row] * drawn.data
        rows = which * len(self.classes) + self.classes.of_symbol[self.classes.view.of_move[move]]
        pairs = drawn.col.astype(np.int64) * len(model.start) + moves.target[move]
        reached, columns = np.unique(pairs, return_inverse=True)
        matrix = sparse.csr_array((chances, (rows, columns)), (len(states) * len(self.classes), len(reached)))
        self._bytes += _KEPT_BYTES * matrix.nnz + 8 * matrix.shape[0]
        return matrix, reached
