"""Backward induction over matrix games, for full and public information.

Shapley, "Stochastic Games". With public information the players share one belief, and that belief
is the state of the stochastic game.
"""

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import one_hot
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller, StatePolicy
from solvedgym.planners.posg import stationary
from solvedgym.planners.posg.equilibrium import cut_short, is_complete, of_pair, proven
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.markov import action_values, require_tables
from solvedgym.planners.posg.merging import ENTRY_BYTES, MemoryBudget, OverBudget, merge_rows
from solvedgym.planners.posg.payoff import refuse
from solvedgym.planners.posg.penalties import solve_exactly
from solvedgym.planners.posg.player_solution import for_player, solve_by_deadline
from solvedgym.solvers.matrix_games import equilibria

_BYTE_SECONDS = 1e-9  # to fill new memory


def solve(model: ZeroSumPOSG, clock: Clock) -> Solution:
    def plan() -> Solution:
        pair = solve_pair(model, clock)
        return for_player(model, pair, clock, is_default=is_complete(pair))

    return solve_by_deadline(model, clock, plan)


def solve_pair(model: ZeroSumPOSG, clock: Clock) -> Solution:
    if model.information == "private":
        raise InvalidModel('"backward" needs information="full" or "public". Use "lp" or "cfr" here.')
    return solve_exactly(model, clock, _over_states if model.information == "full" else _over_beliefs)


def _over_states(model: ZeroSumPOSG, clock: Clock) -> Solution:
    """Out of time, all earlier stages are played as the earliest that was solved."""
    require_tables(model)
    states, stage = len(model.start), model.horizon
    tables = first, second = [np.empty((model.horizon, states, actions)) for actions in model.actions]
    filling = _BYTE_SECONDS * (first.nbytes + second.nbytes)
    deadline.check(filling)
    clock = deadline.reserving(clock, filling)
    # From each state on: player 0's return, and what each player earns against a best response.
    values, guarantees = np.zeros(states), np.zeros((2, states))
    while stage:
        found = equilibria(action_values(model, 0, values), clock)
        late = clock.expired
        if late and stage < model.horizon:
            break
        stage -= 1
        values, first[stage], second[stage] = found
        for player, table in enumerate(tables):
            earned = np.einsum("xab,xa->xb", action_values(model, player, guarantees[player]), table[stage])
            guarantees[player] = earned.min(axis=1)
    first[:stage], second[:stage] = first[stage], second[stage]
    lower, best_response_value = (
        stationary.guarantee(model, player, table[0], guarantees[player], stage)
        for player, table in enumerate(tables)
    )
    value = stationary.pair_value(model, first[0], second[0], values, stage)
    pair = of_pair(model, [StatePolicy(first), StatePolicy(second)], value, lower, -best_response_value)
    return cut_short(pair) if late else pair


def _over_beliefs(model: ZeroSumPOSG, clock: Clock) -> Solution:
    """Out of time, the earlier stages take their safest pure actions. The bounds say what that costs."""
    began = clock.seconds
    try:
        beliefs, rewards = _list_beliefs(model)
    except OverBudget as over_budget:
        refuse(model, over_budget, "Listing the public beliefs of")
    clock = deadline.reserving(clock, 4 * (clock.seconds - began))  # the proofs list beliefs again
    events, (rows, columns) = model.moves.events, model.actions
    by_actions = one_hot(events[:, 0] * columns + events[:, 2], rows * columns)
    values, first, second = (np.zeros((len(rewards), *shape)) for shape in ((), (rows,), (columns,)))
    for now in reversed(list(beliefs.stages())):
        deadline.check()
        games = rewards[now]
        if now.stop < len(rewards):
            later = (beliefs.factors[now] * values[beliefs.following[now]]) @ by_actions
            games = games + model.discount * later
        values[now], first[now], second[now] = equilibria(games.reshape(-1, rows, columns), clock)
    # Player 0's symbols are the events; player 1 numbers them in another order.
    reordered = beliefs.following[:, np.argsort(model.views[1].of_event)]
    late = clock.expired
    pair = proven(model, [beliefs.controller(first), Controller.of(model.views[1], second, reordered)])
    return cut_short(pair) if late else pair


def _list_beliefs(model: ZeroSumPOSG) -> tuple[Histories, Floats]:
    """The beliefs as a graph over events, and the rewards at each, flat by joint action."""
    moves, count = model.moves, len(model.start)
    growth, states = MemoryBudget(model.horizon, limits.memory), np.flatnonzero(model.start)
    nodes, weights, layers, rewards = np.zeros_like(states), model.start[states], [], []
    for stage in range(model.horizon):
        beliefs = sparse.csr_array((weights, (nodes, states)), shape=(nodes.max() + 1, count))
        rewards.append(np.asarray(beliefs @ model.rewards.reshape(count, -1)))
        if stage == model.horizon - 1:
            break
        slots = len(rewards[-1]) * len(moves.events)
        size = ENTRY_BYTES * moves.count_from(states) + (48 + 8 * model.rewards[0].size) * slots
        growth.expect(size, 64 * slots + 1024)
        which, move = moves.leaving(states)
        rows = nodes[which] * len(moves.events) + moves.event[move]
        merged = merge_rows(rows, moves.target[move], weights[which] * moves.chance[move], slots)
        layers.append((merged.classes, merged.factors))
        nodes, states, weights = merged.rows, merged.columns, merged.weights
    return Histories.of_layers(model.views[0], layers), np.concatenate(rewards)
