"""The best stable sequence at a fixed discount, by branch and bound in exact arithmetic.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Definition 1. By their
Lemma 1 it is a finite prefix of lower payoffs and then one goal for ever. The goal's own stability caps
the value, so each goal's prefixes are searched for the one that ends closest below that cap.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.runs import Runs, joined

_STATES_A_PREFIX = 20  # what a prefix counts for against the limit on states, since fractions are slow
_REMEDY = "Pass time_limit for the best sequence found in that time, with a bound."


@dataclass(frozen=True)
class BestSequence:
    """A stable sequence. It is proved best when `value` equals `upper`."""

    sequence: Runs  #: As (action, count) runs, of which the last repeats for ever.
    value: Fraction  #: The expected return of following it.
    upper: Fraction  #: No stable sequence is worth more.


class _Prefix(NamedTuple):
    value: Fraction  # if the goal follows at once; anything else is worth less
    weight: Fraction  # of the next round
    least: Fraction  # the least value of a whole sequence at which this prefix can be in a best one
    moves: Any  # (earlier moves, latest action), or None


def search(game: Game, discount: Fraction, clock: Clock) -> BestSequence:
    safest: dict[Fraction, int] = {}
    for action in sorted(range(game.actions), key=game.pairs.__getitem__):
        safest.setdefault(game.pairs[action][0], action)
    rising = list(safest.values())

    def cap(goal: int) -> Fraction:
        payoff, temptation = map(Fraction, game.pairs[goal])
        return min(payoff / (1 - discount), (payoff / (1 - discount) - temptation) / discount)

    tree, timed = _Tree(game, discount, clock), clock.remaining < float("inf")
    # Where prefixes approach a cap without end, a lower goal with a cap as high beats them all.
    for place in sorted(range(len(rising)), key=lambda place: -cap(rising[place])):
        if not tree.explore(rising[place], rising[:place], cap(rising[place]), timed):
            if tree.value is None:
                raise TooLarge("No stable sequence was found in the time allowed. Raise time_limit.")
            return BestSequence(tree.sequence, tree.value, cap(rising[place]))
    if tree.value is None:
        raise InvalidModel(f"This game has no stable sequence at discount {float(discount):g}.")
    return BestSequence(tree.sequence, tree.value, tree.value)


class _Tree:
    def __init__(self, game: Game, discount: Fraction, clock: Clock) -> None:
        self._game, self._discount, self._clock = game, discount, clock
        self._work = 0
        self.value: Fraction | None = None
        self.sequence: Runs = ()

    def explore(self, goal: int, lower: list[int], cap: Fraction, timed: bool) -> bool:
        """Search the sequences that end in `goal`. False if the clock ran out."""
        discount, pairs = self._discount, self._game.pairs
        top = pairs[goal][0] / (1 - discount)
        floor = min(cap, pairs[(lower or [goal])[0]][0] / (1 - discount))
        # Pushed from the cheapest to the dearest, so that short sequences are met first.
        steps = [(action, pairs[goal][0] - pairs[action][0], pairs[action][1]) for action in lower[::-1]]
        stack = [_Prefix(top, Fraction(1), floor, None)]
        while stack:
            value, weight, least, moves = stack.pop()
            if self.value is not None and min(value, cap) <= self.value:
                continue
            if value <= cap:
                self.value, self.sequence = value, _unwound(moves, goal)
                continue
            if self._clock.expired:
                return False
            self._spend(len(steps), len(stack), value, timed)
            earned, later = value - weight * top, weight * discount
            for action, cost, temptation in steps:
                after = value - weight * cost
                if after < least or (self.value is not None and after <= self.value):
                    continue
                deviating = (earned + weight * temptation) / (1 - later)
                # A sequence worth less than staying at this action for ever is beaten by doing so.
                staying = value - weight * cost / (1 - discount)
                if (needed := max(least, deviating, staying)) <= min(after, cap):
                    stack.append(_Prefix(after, later, needed, (moves, action)))
        return True

    def _spend(self, children: int, waiting: int, value: Fraction, timed: bool) -> None:
        bits = value.denominator.bit_length()
        limits.require("memory", (waiting + children) * (400 + bits), "The search for the best sequence")
        self._work += _STATES_A_PREFIX * children * (1 + (bits // 500) ** 2)
        if not timed:
            limits.require("states", self._work, "The size of the search for the best sequence", _REMEDY)


def _unwound(moves: Any, goal: int) -> Runs:
    actions = [goal]
    while moves is not None:
        moves, action = moves
        actions.append(action)
    return joined((action, 1) for action in reversed(actions))
