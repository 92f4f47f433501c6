"""The best response to a population that follows a sequence.

Every partnership begins alike, so it is best either to follow for ever or to deviate in the same round
of each: Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Equation 1.
In the PettingZoo population it may instead be best to leave after the same round of each.
"""

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.restart.model import RestartGame
from solvedgym.planners.restart.convention import respond


def solve(model: RestartGame, clock: Clock) -> Solution:
    return respond(model, clock, may_deviate=True)
