"""A zero-sum POSG as a model: the game, with a policy in the other seat."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from solvedgym.core.model import Model, built_once
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS, Game
from solvedgym.models.posg.rules import Seat


@dataclass(frozen=True, eq=False, repr=False)
class ZeroSumPOSG(Game, Model, tag="posg.game"):
    """A finite zero-sum game, and the seat that a single learner takes in it. Player 0 maximises."""

    family = "posg"
    #: Gives a game's equilibrium, valued for player 0. Registration wires the planner in.
    solver: ClassVar[Callable[["ZeroSumPOSG"], Solution]]

    @cached_property
    def equilibrium(self) -> Solution:
        """Solved on first use."""
        return type(self).solver(self)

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
