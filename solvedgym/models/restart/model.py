"""The two problems of Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts"."""

import copy
from dataclasses import dataclass, field
from typing import Any, Self

from solvedgym.core.model import Model, built_once
from solvedgym.models.restart.discounted import DiscountedGame
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.ladder import Ladder
from solvedgym.models.restart.rules import HazingRules, RestartRules


@dataclass(frozen=True, eq=False, repr=False)
class Hazing(Game, Model, tag="restart.hazing"):
    """Find the stable sequence with the least hazing, as the discount nears 1."""

    family = "restart"

    ladder: Ladder = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_stable_sequence()
        object.__setattr__(self, "ladder", Ladder(self))

    def to_data(self) -> dict[str, Any]:
        return self.keywords()

    @built_once
    def process(self) -> HazingRules:
        return HazingRules(self, self.ladder)


@dataclass(frozen=True, eq=False, repr=False)
class RestartGame(DiscountedGame, Model, tag="restart.game"):
    """Play a population that follows one sequence, and starts it again after any deviation."""

    family = "restart"

    def in_population(self) -> Self:
        """The same game, as the PettingZoo population plays it."""
        model = copy.copy(self)
        object.__setattr__(model, "may_leave", True)
        return model

    def to_data(self) -> dict[str, Any]:
        own = {"discount": self.discount, "sequence": self.runs, "population": self.population}
        return {**self.keywords(), **own}

    @built_once
    def process(self) -> RestartRules:
        return RestartRules(self)
