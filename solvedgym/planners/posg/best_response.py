"""The exact best response to the model's opponent."""

from solvedgym.models.clock import Clock
from solvedgym.models.posg.model import AGENTS, ZeroSumPOSG
from solvedgym.models.solution import Solution
from solvedgym.planners.posg.replies import reply_to_opponent


def solve(model: ZeroSumPOSG, clock: Clock) -> Solution:
    value, policy = reply_to_opponent(model).best()
    policies = {agent: policy if agent == model.agent else model.opposition() for agent in AGENTS}
    return Solution(policy, value, value, value, policies=policies)
