"""Whether a sequence is stable at a discount, and from which discount on.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Equation 1. Within a
run, what a deviation gains only rises or only falls, so a run's first and last rounds speak for it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction
from typing import Any

from solvedgym.models.limits import limits
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.runs import Runs, first_rounds
from solvedgym.models.types import Real
from solvedgym.planners.restart import polynomial
from solvedgym.planners.restart.polynomial import Polynomial, digits_of, precision, to_decimal

_FRACTION_BITS = 1000  # a sequence whose value would need more is valued in floats


@dataclass(frozen=True)
class Deviation:
    """Playing `action` in this round, counted from 0, of every partnership."""

    round: int
    action: int
    value: Real  # the expected return
    gain: Real  # over following the sequence


@dataclass(frozen=True)
class Stability:
    """A sequence at one discount. The verdict is exact, even where the values are floats."""

    stable: bool
    value: Real  # the expected return of following it
    deviation: Deviation | None  # the most profitable one; None if none pays


def assess(game: Game, runs: Runs, discount: Fraction) -> Stability:
    if first_rounds(runs)[-1] * discount.denominator.bit_length() <= _FRACTION_BITS:
        return _assess(game, runs, discount, Fraction, Fraction)
    with precision(60 + 3 * digits_of(discount.denominator)):
        return _assess(game, runs, discount, to_decimal, float)


def _assess(
    game: Game, runs: Runs, discount: Fraction, number: Callable[[Fraction], Any], shown: Callable[..., Real]
) -> Stability:
    """Work in the kind of `number`, and give results as `shown`."""
    patience, begins = number(discount), first_rounds(runs)
    for_ever = [number(game.pairs[action][0] / (1 - discount)) for action, _ in runs]

    def value_from(run: int, round_: int) -> Any:
        if run == len(runs) - 1:
            return for_ever[run]
        return for_ever[run] + patience ** (begins[run + 1] - round_) * (values[run + 1] - for_ever[run])

    values: list[Any] = [None] * len(runs)
    for run in reversed(range(len(runs))):
        values[run] = value_from(run, begins[run])
    value, doubt = values[0], number(Fraction(max(game.payoff_size, 1e-300)) / 10**30)
    best = None
    for run, round_ in _tempting_rounds(runs):
        once = number(game.pairs[runs[run][0]][1]) + patience * value - value_from(run, round_)
        if shown is float and abs(once) <= doubt:
            once = polynomial.value_at(_gain(game, runs, run, round_), discount) / number(1 - discount)
        if once > 0:
            gain = once * patience**round_ / (1 - patience ** (round_ + 1))
            if best is None or gain > best[0]:
                best = gain, round_, runs[run][0]
    if best is None:
        return Stability(True, shown(value), None)
    gain, round_, called = best
    deviation = Deviation(round_, game.best_deviation(called), shown(value + gain), shown(gain))
    return Stability(False, shown(value), deviation)


def least_discount(game: Game, runs: Runs) -> Real | None:
    """The least discount from which the sequence stays stable, rounded up; None if there is none.

    It is a float, or a Fraction where it is too near 1 for a float to tell how near.
    """
    what, remedy = "The number of terms in the conditions for stability", "Give a sequence of fewer runs."
    limits.require("states", 4 * polynomial.ORDER * len(runs) ** 2, what, remedy)
    least = Decimal(0)
    for run, round_ in reversed(list(_tempting_rounds(runs))):
        least = polynomial.last_positive(_gain(game, runs, run, round_), least)
        if least == 1:
            return None
    if (room := 1 - Fraction(least)) < Fraction(1, 10**9):
        with precision(15 + digits_of(room.denominator // room.numerator)) as context:
            context.rounding = ROUND_CEILING
            return Fraction(+least)
    # `least` is a hair above the true point, which may itself be a float such as 0.75.
    rounded = float(least)
    if rounded and not assess(game, runs, Fraction(repr(rounded))).stable:
        return math.nextafter(rounded, 1)
    return rounded


def _tempting_rounds(runs: Runs) -> Iterator[tuple[int, int]]:
    """Each run's number with its first round, and with its last."""
    for run, ((_, count), begin) in enumerate(zip(runs, first_rounds(runs), strict=True)):
        yield run, begin
        if count > 1:
            yield run, begin + count - 1


def _gain(game: Game, runs: Runs, run: int, round_: int) -> Polynomial:
    """What deviating once in this round gains, times 1 - discount, as a polynomial in the discount."""
    payoff, temptation = game.pairs[runs[run][0]]
    terms = defaultdict(Fraction, {0: temptation - payoff, 1: -temptation})
    before = Fraction(0)
    for later, ((action, _), begin) in enumerate(zip(runs, first_rounds(runs), strict=True)):
        rise, before = game.pairs[action][0] - before, game.pairs[action][0]
        terms[begin + 1] += rise
        if later > run:
            terms[begin - round_] -= rise
    return terms
