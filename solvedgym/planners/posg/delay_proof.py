"""Ever tighter bounds on the best response to a machine, by lengthening the contexts that matter."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.delay_bound import DelaySweep
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.planners.posg.reply_visits import reply_visits

_GROWTH = 2  # of the contexts from one bound to the next
_FLOOR = 0.2  # of the usual worth: where being told changes nothing, it may still a stage later
# This share of the new contexts ignores the responder's choices, which finds the few long paths along which
# a game forgets slowly.
_LONG_SHARE = 0.1
_CONTEXT_WORK, _LEVEL_WORK = 4000, 500_000  # of choosing the contexts
_CLASS_BYTES = 120  # for each context and class, likewise


class DelayBound(NamedTuple):
    bound: float  # no policy earns more
    delay: int  # the longest context
    work: float  # spent so far, in about nanoseconds


class DelayProof:
    """`bounds` holds those found so far."""

    def __init__(self, pomdp: ReplyPOMDP) -> None:
        self._sweep, self._contexts = DelaySweep(pomdp), Contexts.single(len(pomdp.classes))
        self._shares, self._longest = pomdp.classes.shares, len(pomdp.stages) - 1
        pairs = max(len(stage.rewards) for stage in pomdp.stages)
        self._most = limits.memory / 2 / (16 * pairs + _CLASS_BYTES * len(pomdp.classes))
        self._usual = 0.0  # what being told is worth to the responder in a stage
        self.bounds: list[DelayBound] = []
        self._prove(0.0)

    @property
    def latest(self) -> DelayBound:
        return self.bounds[-1]

    @property
    def slack(self) -> float:
        """A guess at how much lower the bound can get."""
        if len(self.bounds) < 3:
            return math.inf
        first, second, third = (each.bound for each in self.bounds[-3:])
        return max(2.5 * (second - third), first - second, 0.0)

    def tighten(self, work: float) -> bool:
        """Find the next bound, unless it would take more than `work`, or not fit, or be the same."""
        known, (fixed, each) = len(self._contexts), self._work()
        size = int(min(self._most, (work - fixed) / each))
        if size < 1.2 * known:
            return False
        if size > 2.2 * _GROWTH * known:  # there is room for one more after it
            size = _GROWTH * known
        self._contexts = self._grown(size)
        if len(self._contexts) == known:
            return False
        self._prove(self.latest.work)
        return True

    def _prove(self, spent: float) -> None:
        bound, self._regrets = self._sweep.bound(self._contexts, self._usual)
        fixed, each = self._work()
        self.bounds.append(
            DelayBound(bound, self._contexts.depth, spent + fixed + each * len(self._contexts))
        )

    def _work(self) -> tuple[float, float]:
        """That of a bound like the latest: besides its contexts, and for each."""
        fixed, each = self._sweep.work
        return fixed + _LEVEL_WORK * self._contexts.depth, each + _CONTEXT_WORK

    def _grown(self, size: int) -> Contexts:
        contexts, chances = self._contexts, self._sweep.chances(self._contexts)
        regrets = self._regrets / np.maximum(chances, 1e-300)[:, None]
        worths = regrets.min(axis=1)
        usual = self._usual or float(worths[1:].mean())
        visits = reply_visits(contexts, self._shares, chances, regrets, 0.8 * usual, self._longest)
        self._usual = float(visits @ worths)
        worths = worths + (_FLOOR * self._usual or 1.0)
        short = int(size - _LONG_SHARE * (size - len(contexts)))
        # The power favours rare contexts a little, since the visits are only a guess.
        grown = contexts.grown(contexts.totals(visits) ** 0.85, worths, short, self._longest)
        steps = int(np.clip(20_000 / size, 2, 12))
        worths = worths[grown.within(len(contexts))]
        return grown.grown(self._sweep.chances(grown), worths, size, self._longest, steps)


def delay_bounds(pomdp: ReplyPOMDP, work: float) -> Iterator[DelayBound]:
    """Bounds with ever more contexts, until the next would pass `work` or the memory limit."""
    proof = DelayProof(pomdp)
    yield proof.latest
    while proof.tighten(work - proof.latest.work):
        yield proof.latest
