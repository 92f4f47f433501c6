"""The belief MDP of a best response to a finite-state controller, over (controller's node, state)."""

import numpy as np

from solvedgym.core.types import Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import ROOT, Machine
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import ENTRY_BYTES, MemoryBudget, merge_rows


def against_machine(
    model: ZeroSumPOSG, player: int, machine: Machine, budget: float
) -> tuple[Histories, Floats]:
    """`player`'s histories, merged by belief, and their gains. Raises OverBudget past `budget` bytes."""
    moves, view, other, count = model.moves, model.views[player], model.views[1 - player], len(model.start)
    rewards, symbols, growth = (
        model.rewards_of(player),
        len(view.symbols),
        MemoryBudget(model.horizon, budget),
    )
    states = np.flatnonzero(model.start)
    nodes, inner, weights = np.zeros_like(states), np.full(len(states), ROOT), model.start[states]
    layers, gains = [], []
    for stage in range(model.horizon):
        earned = np.einsum("eab,eb->ae", rewards[states], machine.choices[inner] * weights[:, None])
        gains.append(np.stack([np.bincount(nodes, row) for row in earned], axis=1) * model.discount**stage)
        if stage == model.horizon - 1:
            break
        slots = len(gains[-1]) * symbols
        growth.expect(ENTRY_BYTES * moves.count_from(states) + 48 * slots, 32 * slots + 1024)
        which, move = moves.leaving(states)
        weights = weights[which] * moves.chance[move]
        weights *= machine.choices[inner[which], moves.actions[1 - player][move]]
        played = weights > 0
        which, move, weights = which[played], move[played], weights[played]
        branch, inner, chances = machine.successors(inner[which], other.of_move[move])
        which, move = which[branch], move[branch]
        rows, columns = nodes[which] * symbols + view.of_move[move], inner * count + moves.target[move]
        merged = merge_rows(rows, columns, weights[branch] * chances, slots)
        layers.append((merged.classes, merged.factors))
        nodes, (inner, states), weights = merged.rows, np.divmod(merged.columns, count), merged.weights
    return Histories.of_layers(view, layers), np.concatenate(gains)
