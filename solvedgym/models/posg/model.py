"""A zero-sum POSG as a model: the game, with a policy in the other seat."""

from dataclasses import dataclass
from functools import cached_property

from solvedgym.core.families import family_of
from solvedgym.core.model import Model, built_once
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS, Game
from solvedgym.models.posg.rules import Seat


@dataclass(frozen=True, eq=False, repr=False)
class ZeroSumPOSG(Game, Model, tag="posg.game"):
    """A finite zero-sum game, and the seat that a single learner takes in it. Player 0 maximises."""

    family = "posg"

    @cached_property
    def equilibrium(self) -> Solution:
        """Solved on first use."""
        solve = family_of(self).default_opponent
        assert solve is not None
        return solve(self)

    def opposition(self) -> Policy:
        """The policy in the other seat."""
        if isinstance(self.opponent, Policy):
            return self.opponent
        if self.opponent == "uniform":
            return UniformPolicy(self.actions[1 - self.player])
        return self.equilibrium.policies[AGENTS[1 - self.player]]

    @built_once
    def process(self) -> Seat:
        return Seat(self, self.opposition)

    def __repr__(self) -> str:
        return (
            f"ZeroSumPOSG({len(self.start)} states, actions={self.actions}, horizon={self.horizon}, "
            f"discount={self.discount}, information={self.information!r}, player={self.player})"
        )
