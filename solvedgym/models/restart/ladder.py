"""The hazing problem in whole numbers, where every strict inequality has become a weak one."""

import math
from fractions import Fraction
from typing import NamedTuple

from solvedgym.core import checks
from solvedgym.models.restart.game import Game


class Rung(NamedTuple):
    """An action that can haze."""

    need: int  # the least total at which it may be played
    cost: int
    action: int


class Ladder:
    """Totals count `unit`s, the largest amount that divides the cost of every hazing action."""

    def __init__(self, game: Game) -> None:
        usable = game.hazing_actions
        costs = [game.costs[action] for action in usable]
        denominator = checks.common_denominator((cost.denominator for cost in costs), "the payoffs")
        self.unit = Fraction(math.gcd(*(cost.numerator for cost in costs)) or 1, denominator)
        last = game.thresholds[game.goal]
        #: Hazing ends at this total. A goal that nobody gains by leaving needs none.
        self.target: int = last // self.unit + 1 if last > 0 else 0
        #: By action. One that can never haze has no cost here.
        self.costs = [0] * game.actions
        self.needs = [0] * game.actions
        for action in usable:
            self.costs[action] = game.costs[action] // self.unit
            self.needs[action] = max(0, game.thresholds[action] // self.unit + 1)
        #: No stable sequence that ends once it may hazes more than this.
        self.ceiling = max(1, max(self.target - 1, 0) + max(self.costs))
        for action in set(range(game.actions)).difference(usable):
            at_once = game.costs[action] == 0 and game.thresholds[action] <= 0
            self.needs[action] = 0 if at_once else max(self.target, 1)

        earliest: dict[int, Rung] = {}
        for rung in sorted(Rung(self.needs[action], self.costs[action], action) for action in usable):
            if rung.need < self.target:
                earliest.setdefault(rung.cost, rung)
        #: What planners choose from, by rising need: of the actions of one cost, the earliest.
        self.rungs = tuple(earliest.values())
