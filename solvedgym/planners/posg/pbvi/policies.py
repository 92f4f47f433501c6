"""The policy that a collection stands for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from solvedgym.core.policy import behaviour
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.moves import fan_out
from solvedgym.models.posg.policies import ROOT, Machine
from solvedgym.models.posg.views import View
from solvedgym.planners.posg.pbvi.stages import Stage


@dataclass(frozen=True, eq=False)
class RandomController(Machine, tag="posg.random-controller"):
    """A machine whose moves are drawn. It plays by the chances of its nodes, given its own history.

    By Kuhn's theorem that earns the same as drawing the nodes, and it needs no hidden memory.
    """

    choices: Floats
    bounds: Array  # the moves of pair = node * symbols + symbol are bounds[pair]:bounds[pair + 1]
    targets: Array
    chances: Floats
    horizon: int
    sizes: tuple[int, ...]
    symbols: Array

    @classmethod
    def of(cls, view: View, first: Stage, root: int) -> Self:
        """From a node of the first stage, with the nodes that it reaches."""
        symbols, nodes = len(view.symbols), np.array([root])
        choices, moves, count = [np.full((ROOT, view.actions), 1 / view.actions)], [], ROOT
        for stage in first.onward():
            choices.append(stage.choices[nodes])
            which, symbol, targets, flows = stage.links(nodes)
            pairs, chances = (
                (count + which) * symbols + symbol,
                flows / choices[-1][which, view.action_of[symbol]],
            )
            count += len(nodes)
            nodes, target = np.unique(targets, return_inverse=True)
            moves.append((chances, pairs, count + target))
        chances, pairs, targets = map(np.concatenate, zip(*moves, strict=True))
        table = sparse.csr_array((chances, (pairs, targets)), shape=(count * symbols, count))
        arrays = np.concatenate(choices), table.indptr, table.indices, table.data
        return cls(*arrays, view.horizon, view.sizes, view.symbols)

    def successors(self, nodes: Array, symbols: Array) -> tuple[Ints, Array, Floats]:
        which, move = fan_out(self.bounds, nodes.astype(np.int64) * len(self.symbols) + symbols)
        return which, self.targets[move].astype(np.int64), self.chances[move]

    def probabilities(self, observations: Array) -> Floats:
        stages, histories = self.read(observations)
        weights = np.zeros((len(stages), self.choices.shape[1]))
        rows = np.arange(len(stages))
        nodes, beliefs = np.full(len(rows), ROOT), np.ones(len(rows))
        for stage in range(stages.max(initial=0) + 1):
            here = stages[rows] == stage
            np.add.at(weights, rows[here], beliefs[here, None] * self.choices[nodes[here]])
            symbols = histories[rows, stage]
            beliefs = beliefs * self.choices[nodes, self.symbols[symbols, 0]]
            going = ~here & (symbols >= 0) & (beliefs > 0)
            if not going.any():
                break
            places = rows[going], nodes[going] * len(self.symbols) + symbols[going]
            moved = (
                sparse.csr_array((beliefs[going], places), (len(stages), self._moves.shape[0])) @ self._moves
            )
            rows, nodes = (
                np.repeat(np.arange(len(stages)), np.diff(moved.indptr)),
                moved.indices.astype(np.int64),
            )
            beliefs = moved.data / np.bincount(rows, moved.data)[rows]
        return behaviour(weights)  # uniform after a history that it never plays

    @cached_property
    def _moves(self) -> Any:
        shape = len(self.bounds) - 1, len(self.choices)
        return sparse.csr_array((self.chances, self.targets, self.bounds), shape=shape)
