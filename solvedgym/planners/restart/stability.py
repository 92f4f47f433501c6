"""Whether a sequence is stable at a discount, and from which discount on.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Equation 1. Within a
run, what a deviation gains only rises or only falls, so a run's first and last rounds speak for it.

The last `cycle` runs of a sequence repeat for ever (section 3). Each pass through them offers the same
deviations as the first, only later, so the first pass speaks for all.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.types import Real
from solvedgym.models.restart.game import Game, Pair
from solvedgym.models.restart.runs import Runs, first_rounds
from solvedgym.planners.restart import polynomial
from solvedgym.planners.restart.polynomial import Polynomial, digits_of, precision, to_decimal

_FRACTION_BITS = 1000  # a sequence whose value would need more is valued in floats


@dataclass(frozen=True)
class Deviation:
    """Playing `action` in this round, counted from 0, of every partnership."""

    round: int  #: When it deviates.
    action: int  #: What it plays then.
    value: Real  #: Its expected return.
    gain: Real  #: How much more that is than following the sequence.


@dataclass(frozen=True)
class Stability:
    """A sequence at one discount. The verdict is exact, even where the values are floats."""

    stable: bool  #: Whether no deviation pays.
    value: Real  #: The expected return of following it.
    deviation: Deviation | None  #: The most profitable one; None if none pays.


class _Rises(NamedTuple):
    """By how much the common payoff rises in each round where it changes, from 0 before the first."""

    once: dict[int, Fraction]
    recurring: dict[int, Fraction]  # these come again every `period` rounds
    period: int


def assess(game: Game, runs: Runs, discount: Fraction, cycle: int = 1) -> Stability:
    if (sum(count for _, count in runs) - 1) * discount.denominator.bit_length() <= _FRACTION_BITS:
        return _assess(game, runs, cycle, discount, Fraction, Fraction)
    with precision(60 + 3 * digits_of(discount.denominator)):
        return _assess(game, runs, cycle, discount, to_decimal, float)


def _assess(
    game: Game,
    runs: Runs,
    cycle: int,
    discount: Fraction,
    number: Callable[[Fraction], Any],
    shown: Callable[..., Real],
) -> Stability:
    """Work in the kind of `number`, and give results as `shown`."""
    patience, begins = number(discount), first_rounds(runs)
    rises = _rises(game, runs, cycle)
    for_ever = [number(game.pairs[action][0] / (1 - discount)) for action, _ in deadline.paced(runs)]

    def value_from(run: int, round_: int) -> Any:
        left = begins[run] + runs[run][1] - round_
        return for_ever[run] + patience**left * (values[run + 1] - for_ever[run])

    # After the last run comes the cycle's first, worth its own payoff for ever and every later rise.
    first = len(runs) - cycle
    later = sum(number(rise) * patience ** (at - begins[first]) for at, rise in rises.recurring.items())
    values: list[Any] = [None] * len(runs)
    values.append(for_ever[first] + later / number(1 - discount) / (1 - patience**rises.period))
    for run in deadline.paced(range(len(runs))[::-1]):
        values[run] = value_from(run, begins[run])
    value, size = values[0], max(abs(game.pairs[action][0]) for action in {action for action, _ in runs})
    best, doubted = None, 0
    for run, round_ in deadline.paced(list(_critical_rounds(runs))):
        pair = game.pairs[runs[run][0]]
        once = number(pair[1]) + patience * value - value_from(run, round_)
        if shown is float and abs(once) <= number((size + abs(pair[1])) / 10**30):
            _require_terms(doubted := doubted + 1, rises)
            once = polynomial.value_at(_gain(rises, pair, round_), discount) / number(1 - discount)
            if rises.recurring:
                once /= 1 - patience**rises.period
        if once > 0:
            gain = once * patience**round_ / (1 - patience ** (round_ + 1))
            if best is None or gain > best[0]:
                best = gain, round_, runs[run][0]
    if best is None:
        return Stability(True, shown(value), None)
    gain, round_, called = best
    deviation = Deviation(round_, game.best_deviation(called), shown(value + gain), shown(gain))
    return Stability(False, shown(value), deviation)


def least_discount(game: Game, runs: Runs, cycle: int = 1) -> Real | None:
    """The least discount from which the sequence stays stable, rounded up; None if there is none.

    It is a float, or a Fraction where it is too near 1 for a float to tell how near.
    """
    least, rises = Decimal(0), _rises(game, runs, cycle)
    _require_terms(2 * len(runs), rises)
    for run, round_ in reversed(list(_critical_rounds(runs))):
        least = polynomial.last_positive(_gain(rises, game.pairs[runs[run][0]], round_), least)
        if least == 1:
            return None
    if (room := 1 - Fraction(least)) < Fraction(1, 10**9):
        with precision(15 + digits_of(room.denominator // room.numerator)) as context:
            context.rounding = ROUND_CEILING
            return Fraction(+least)
    # `least` is a hair above the true point, which may itself be a float such as 0.75.
    rounded = float(least)
    if rounded and not assess(game, runs, Fraction(repr(rounded)), cycle).stable:
        return math.nextafter(rounded, 1)
    return rounded


def _critical_rounds(runs: Runs) -> Iterator[tuple[int, int]]:
    """Each run's number with its first round, and with its last."""
    for run, ((_, count), begin) in enumerate(zip(runs, first_rounds(runs), strict=True)):
        yield run, begin
        if count > 1:
            yield run, begin + count - 1


def _rises(game: Game, runs: Runs, cycle: int) -> _Rises:
    begins, first = first_rounds(runs), len(runs) - cycle
    begins.append(begins[-1] + runs[-1][1])  # where the cycle begins again
    payoffs = [Fraction(0), *(game.pairs[action][0] for action, _ in deadline.paced((*runs, runs[first])))]
    rises = _Rises({}, {}, begins[-1] - begins[first])
    for begin, (was, now) in zip(begins, pairwise(payoffs), strict=True):
        if now != was:
            (rises.once if begin <= begins[first] else rises.recurring)[begin] = now - was
    return rises


def _gain(rises: _Rises, pair: Pair, round_: int) -> Polynomial:
    """What deviating once in this round gains, times 1 - discount, as a polynomial in the discount.

    Where rises recur, it is also multiplied by 1 - discount^period, which sums their geometric series.
    """
    payoff, temptation = pair
    terms = defaultdict(Fraction, {0: temptation - payoff, 1: -temptation})
    for begin, rise in rises.once.items():
        terms[begin + 1] += rise
        if begin > round_:
            terms[begin - round_] -= rise
    if rises.recurring:
        for exponent, weight in list(terms.items()):
            terms[exponent + rises.period] -= weight
    for begin, rise in rises.recurring.items():
        terms[begin + 1] += rise
        terms[begin - round_ + (0 if begin > round_ else rises.period)] -= rise
    return terms


def _require_terms(conditions: int, rises: _Rises) -> None:
    what, remedy = "The number of terms in the conditions for stability", "Give a sequence of fewer runs."
    count = len(rises.once) * (2 if rises.recurring else 1) + len(rises.recurring)
    limits.require("states", 2 * polynomial.ORDER * conditions * count, what, remedy)
