"""A game at a fixed discount, with the sequence that its population follows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.models.restart.counter import EXACT_BITS
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.runs import Runs, checked_runs, first_rounds


@dataclass(frozen=True, eq=False, repr=False)
class DiscountedGame(Game):
    discount: Any = Fraction(9, 10)
    sequence: Any = None
    population: int = 4  # of the PettingZoo game
    #: Finds the sequence, when it is first needed, if none is given.
    convention: Callable[[Game], Runs] | None = None
    #: Whether this is the PettingZoo game, where one may also leave a partner without deviating.
    may_leave: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "discount", checked_discount(self.discount))
        object.__setattr__(self, "population", checks.whole(self.population, "population", 2))
        if self.population % 2:
            raise InvalidModel(f"population must be even, so that all have a partner, not {self.population}.")
        limits.require("memory", (4096 + 16 * self.actions) * self.population, "A population of that size")
        if max(Fraction(self.payoff_size), 1) > 10**300 * (1 - self.discount):
            raise InvalidModel("Returns would pass 1e300. Rescale the payoffs, or lower the discount.")
        if self.actions == 1 and self.pairs[0][1] > self.pairs[0][0]:
            raise InvalidModel("pairs holds one action, so there is none to deviate with. Add another.")
        if self.sequence is None and self.convention is not None:
            self.require_stable_sequence(", or give a sequence")
        else:
            object.__setattr__(self, "sequence", checked_runs(self.sequence, self.names))

    @cached_property
    def runs(self) -> Runs:
        """The sequence that the population follows."""
        runs: Runs = self.convention(self) if self.sequence is None and self.convention else self.sequence
        return runs

    @property
    def has_runs(self) -> bool:
        """Whether `runs` is at hand without solving."""
        return self.sequence is not None or "runs" in vars(self)

    def adopt(self, runs: Runs) -> None:
        """Take what `convention` would find, from a planner that has found it."""
        vars(self)["runs"] = runs

    @cached_property
    def round_bits(self) -> int:
        """Binary digits enough to count the rounds before the last run, found without solving."""
        rounds = 0 if self.sequence is None else first_rounds(self.sequence)[-1]
        if cheapest := min((self.costs[action] for action in self.hazing_actions), default=None):
            rounds = max(rounds, self.thresholds[self.goal] // cheapest + 1)
        return min(max(rounds, 1).bit_length(), EXACT_BITS)  # no episode is played for 2^52 rounds

    @property
    def agents(self) -> list[str]:
        return [f"player_{number}" for number in range(self.population)]


def checked_discount(value: object) -> Fraction:
    discount = checks.rational(value, "discount")
    if not 0 < discount < 1:
        raise InvalidModel(f"discount must be strictly between 0 and 1, not {shown(value)}.")
    return discount
