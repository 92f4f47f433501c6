"""The exact best response to the model's opponent, by backward induction over beliefs or histories."""

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg import stationary
from solvedgym.planners.posg.player_solution import opponent_name
from solvedgym.planners.posg.replies import reply_to_opponent


def solve(model: ZeroSumPOSG, clock: Clock) -> Solution:
    try:
        with deadline.enforced(clock):
            value, policy = reply_to_opponent(model).best()
    except deadline.OutOfTime:
        return stationary.solve(model, responding=True)
    policies = {agent: policy if agent == model.agent else model.opposition() for agent in AGENTS}
    return Solution(policy, value, value, value, policies=policies, opponent=opponent_name(model))
