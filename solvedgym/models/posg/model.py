"""A zero-sum POSG as a model: the game, with a policy in the other seat."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from solvedgym.core.families import family_of
from solvedgym.core.model import Model, built_once
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS, Game
from solvedgym.models.posg.policies import Machine
from solvedgym.models.posg.recall import FullRecall, Windowed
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
        return solve(self if self.recall is None else replace(self, recall=None))

    def opposition(self) -> Policy:
        """The policy in the other seat, on whole histories."""
        if isinstance(self.opponent, Policy):
            return self.on_histories(1 - self.player, self.opponent)
        if self.opponent == "uniform":
            return UniformPolicy(self.actions[1 - self.player])
        return self.equilibrium.policies[AGENTS[1 - self.player]]

    def on_histories(self, player: int, policy: Policy) -> Policy:
        """A policy for `player`'s observations as one for whole histories. `playable` is the way back."""
        if isinstance(policy, FullRecall):
            return policy.machine
        if not self.forgets or isinstance(policy, Machine | UniformPolicy | Windowed):
            return policy
        return Windowed(policy, self.shown[player])

    def playable(self, policy: Policy) -> Policy:
        if isinstance(policy, Windowed):
            return policy.policy
        return FullRecall(policy) if self.forgets and isinstance(policy, Machine) else policy

    def to_data(self) -> dict[str, Any]:
        """Full recall goes without saying, so that files and their digests are those of earlier releases."""
        return {key: value for key, value in super().to_data().items() if key != "recall" or value}

    def problem(self) -> dict[str, Any]:
        return {key: value for key, value in super().problem().items() if key != "recall"}

    @built_once
    def process(self) -> Seat:
        return Seat(self, self.opposition)

    def __repr__(self) -> str:
        return (
            f"ZeroSumPOSG({len(self.start)} states, actions={self.actions}, horizon={self.horizon}, "
            f"discount={self.discount}, information={self.information!r}, player={self.player}"
            + (")" if self.recall is None else f", recall={self.recall})")
        )
