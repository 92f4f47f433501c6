"""Backward induction over matrix games, for full and public information.

Shapley, "Stochastic Games". With public information the players share one belief, and that belief
is the state of the stochastic game.
"""

import numpy as np
from scipy import sparse

from solvedgym.models.clock import Clock
from solvedgym.models.errors import InvalidModel
from solvedgym.models.limits import limits
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller, StatePolicy
from solvedgym.models.solution import Solution
from solvedgym.models.types import Floats
from solvedgym.planners.posg.equilibrium import proven, seated
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.markov import action_values, require_tables
from solvedgym.planners.posg.matrix_games import equilibria
from solvedgym.planners.posg.merging import ENTRY_BYTES, Growth, Outgrown, merge_rows
from solvedgym.planners.posg.payoff import refuse


def solve(model: ZeroSumPOSG, clock: Clock) -> Solution:
    return seated(model, solve_pair(model, clock), clock)


def solve_pair(model: ZeroSumPOSG, clock: Clock) -> Solution:
    if model.information == "private":
        raise InvalidModel('"backward" needs information="full" or "public". Use "lp" or "cfr" here.')
    return proven(model, (_over_states if model.information == "full" else _over_beliefs)(model, clock))


def _stage(games: Floats, clock: Clock) -> tuple[Floats, Floats, Floats]:
    """Out of time, the earlier stages are played uniformly; the bounds then say what that costs."""
    if not clock.expired:
        return equilibria(games)
    first, second = (np.full((len(games), size), 1 / size) for size in games.shape[1:])
    return games.mean(axis=(1, 2)), first, second


def _over_states(model: ZeroSumPOSG, clock: Clock) -> list[Policy]:
    require_tables(model)
    values = np.zeros(len(model.start))
    first, second = (np.empty((model.horizon, len(values), actions)) for actions in model.actions)
    for stage in reversed(range(model.horizon)):
        values, first[stage], second[stage] = _stage(action_values(model, 0, values), clock)
    return [StatePolicy(first), StatePolicy(second)]


def _over_beliefs(model: ZeroSumPOSG, clock: Clock) -> list[Policy]:
    try:
        beliefs, rewards = _list_beliefs(model)
    except Outgrown as outgrown:
        refuse(model, outgrown, "Listing the public beliefs of")
    events, (rows, columns) = model.moves.events, model.actions
    by_actions = one_hot(events[:, 0] * columns + events[:, 2], rows * columns)
    values, first, second = (np.zeros((len(rewards), *shape)) for shape in ((), (rows,), (columns,)))
    for now in reversed(list(beliefs.stages())):
        games = rewards[now]
        if now.stop < len(rewards):
            later = (beliefs.factors[now] * values[beliefs.following[now]]) @ by_actions
            games = games + model.discount * later
        values[now], first[now], second[now] = _stage(games.reshape(-1, rows, columns), clock)
    # Player 0's symbols are the events; player 1 numbers them in another order.
    reordered = beliefs.following[:, np.argsort(model.views[1].of_event)]
    return [beliefs.controller(first), Controller.of(model.views[1], second, reordered)]


def _list_beliefs(model: ZeroSumPOSG) -> tuple[Histories, Floats]:
    """The beliefs as a graph over events, and the rewards at each, flat by joint action."""
    moves, count = model.moves, len(model.start)
    growth, states = Growth(model.horizon, limits.memory), np.flatnonzero(model.start)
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
