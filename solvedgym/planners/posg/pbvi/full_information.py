"""Algorithm 1 with full information, where it needs only one trial.

Both players see the state, so the value of an occupancy is linear, and the points are single states. At one
of them the greedy program is a matrix game, whose dual is the other player's program. Fully mixed play
reaches every state that any play can, so the density of Theorem 3 is 0 and one sweep of backups is exact.
"""

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import StatePolicy
from solvedgym.planners.posg.equilibrium import cut_short, proven
from solvedgym.planners.posg.markov import action_values, require_tables
from solvedgym.solvers.matrix_games import equilibria


def solve_over_states(model: ZeroSumPOSG, clock: Clock) -> Solution:
    """The policies are uniform at the stages and states that cannot occur."""
    require_tables(model)
    states, leads = len(model.start), model.transitions.sum(axis=(1, 2))
    points = [model.start > 0]
    for _ in deadline.paced(range(model.horizon - 1)):
        points.append(points[-1] @ leads > 0)
    first, second = (np.full((model.horizon, states, actions), 1 / actions) for actions in model.actions)
    values = np.zeros(states)
    for stage in deadline.paced(range(model.horizon)[::-1]):
        held = points[stage]
        games = action_values(model, 0, values)[held]
        values[held], first[stage, held], second[stage, held] = equilibria(games, clock)
    late = clock.expired  # then some games got their safest pure actions, and the bounds show the cost
    details = {
        "stopped": "gap",
        "trials": 1,
        "points": int(np.count_nonzero(points)),
        "density": [0.0, 0.0],
    }
    pair = proven(model, [StatePolicy(first), StatePolicy(second)], details)
    return cut_short(pair) if late else pair
