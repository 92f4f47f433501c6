"""The sequence-form linear program.

Koller, Megiddo and von Stengel, "Efficient Computation of Equilibria for Extensive Two-Person
Games", here over merged histories. Player 0's plan is the solution and player 1's its dual.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.policy import behaviour
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.equilibrium import cut_short, of_pair, rounding, scale
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.payoff import centred_payoff, refuse, require_histories, reward_offset
from solvedgym.planners.posg.penalties import solve_exactly
from solvedgym.planners.posg.player_solution import for_player, solve_by_deadline
from solvedgym.planners.posg.sparse_payoff import SparsePayoff
from solvedgym.solvers.linear import TIGHT_TOLERANCES, LinearProgram, NotSolved

_ENTRY_SECONDS = 5e-7  # for each entry, in the parts of HiGHS that cannot be stopped
_STAGE_SECONDS = 3e-4  # for proving the bounds


def solve(model: ZeroSumPOSG, clock: Clock) -> Solution:
    require_histories(model, '"lp"')

    def plan() -> Solution:
        try:
            payoff = centred_payoff(model, limits.memory)
        except OverBudget as over_budget:
            refuse(model, over_budget, "The linear program of", 'The planner "cfr" reaches further.')
        return for_player(model, solve_pair(model, clock, payoff), clock)

    return solve_by_deadline(model, clock, plan)


def solve_pair(model: ZeroSumPOSG, clock: Clock, payoff: SparsePayoff) -> Solution:
    def solve_game(game: ZeroSumPOSG, clock: Clock) -> Solution:
        return _solve(game, clock, payoff if game is model else centred_payoff(game, math.inf))

    return solve_exactly(model, clock, solve_game)


def _solve(model: ZeroSumPOSG, clock: Clock, payoff: SparsePayoff) -> Solution:
    """Where HiGHS fails or leaves a gap, it is tried in other ways, and the closest bounds win."""
    building = _ENTRY_SECONDS * payoff.matrix.nnz
    clock = deadline.reserving(clock, building + _STAGE_SECONDS * model.horizon)
    sizes = np.abs(payoff.matrix.data)
    small = float(np.quantile(sizes, 0.25)) if sizes.any() else 1.0  # the unit where a few rewards are huge
    found = []
    for unit, options in (
        (scale(model), TIGHT_TOLERANCES),
        (small, TIGHT_TOLERANCES),
        (scale(model), {"solver": "ipm"}),
    ):
        found.append(_proven(model, payoff, _plans(payoff, unit, options, clock)))
        if found[-1].gap <= 1000 * rounding(model, float(found[-1].value)) or clock.expired:
            break
    best = min(found, key=lambda pair: pair.gap)
    return cut_short(best) if clock.expired else best


def _proven(model: ZeroSumPOSG, payoff: SparsePayoff, weights: list[Floats]) -> Solution:
    """The bounds from exact best responses, through the payoff that is at hand."""
    sides = payoff.histories
    choices = [behaviour(flat.reshape(side.shape)) for side, flat in zip(sides, weights, strict=True)]
    first, second = (side.realise(each) for side, each in zip(sides, choices, strict=True))
    gains = payoff.gains(0, second)
    lower, upper = -sides[1].best_reply(payoff.gains(1, first))[0], sides[0].best_reply(gains)[0]
    shift = reward_offset(model) * float(np.sum(model.discount ** np.arange(model.horizon)))
    policies = [side.controller(each) for side, each in zip(sides, choices, strict=True)]
    return of_pair(model, policies, float(np.vdot(first, gains)) + shift, lower + shift, upper + shift)


def _plans(payoff: SparsePayoff, unit: float, options: Mapping[str, Any], clock: Clock) -> list[Floats]:
    """Both players' flat plans. Zeros, which stand for random play, if HiGHS finds no optimum."""
    own, other = payoff.histories
    uniform = [np.zeros(math.prod(side.shape)) for side in payoff.histories]
    if clock.expired:
        return uniform
    own_flow, other_flow = _flow(own), _flow(other)
    program = LinearProgram(small_matrix_value=1e-12, large_matrix_value=math.inf, **options)
    plan = program.add_columns(np.zeros(own_flow.shape[1]))
    program.add_columns(np.arange(other.shape[0]) == 0, -math.inf)  # the value at each of player 1's nodes
    # No action of player 1 may cost player 0 more than its node's value says.
    replies = program.add_rows(sparse.hstack([-payoff.matrix.T / unit, other_flow.T]), upper=0.0)
    root = np.arange(own.shape[0]) == 0
    program.add_rows(own_flow, root, root)
    try:
        optimum = program.solve(clock)
    except NotSolved:  # a half-done simplex holds no strategy
        return uniform
    return [optimum.columns[plan], optimum.duals[replies]]


def _flow(histories: Histories) -> Any:
    """What leaves each node minus what enters it, as a matrix on a flat plan."""
    nodes, actions = histories.shape
    leaving = sparse.kron(sparse.eye_array(nodes), np.ones((1, actions)))
    parents, symbols = np.nonzero(histories.factors)
    places = histories.following[parents, symbols], parents * actions + histories.view.action_of[symbols]
    return leaving - sparse.csr_array((histories.factors[parents, symbols], places), shape=leaving.shape)
