"""The best policies so far, judged only by what they are proven to guarantee."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Table
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller, Machine
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.equilibrium import report
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.pbvi.delayed import Abandoned, DelayedReply
from solvedgym.planners.posg.pbvi.memory import LISTED_STAGES
from solvedgym.planners.posg.pbvi.search import Search

REVIEW = "trials", "lower", "upper", "estimate_lower", "estimate_upper"
_LISTING = 2**23  # bytes for listing beliefs, which pays where they merge
_PRODUCTS = 2**30  # bytes; a longer delay costs several times more and adds little
_WORK = 5e6  # multiplications for each stage of each trial, so that proving keeps pace with searching
_STEP, _MOST_EFFORT = 5, 25  # multiples of that work; a step buys about one more stage of delay
_GRACE = 0.05  # the share of a time limit by which a proof may overrun, since without it the work is lost


@dataclass(frozen=True)
class Proof:
    policy: Machine
    guarantee: float
    delay: int | None  # None if the guarantee is against the exact best response


def prove(model: ZeroSumPOSG, player: int, policy: Machine, work: float, clock: Clock | None = None) -> Proof:
    """What `policy` earns at least, as tightly as about `work` multiplications can show.

    With a clock, a proof that runs out of time or memory guarantees minus infinity.
    """
    with contextlib.suppress(OverBudget, deadline.OutOfTime):
        histories, gains = against_machine(model, 1 - player, policy, min(_LISTING, limits.memory))
        return Proof(policy, -histories.best_reply(gains)[0], None)
    return _by_delay(model, player, policy, work, clock)


def _by_delay(
    model: ZeroSumPOSG, player: int, policy: Machine, work: float, clock: Clock | None = None
) -> Proof:
    try:
        reply = DelayedReply(
            model, 1 - player, policy, math.inf if clock is None else limits.memory / 2, clock
        )
    except Abandoned:
        return Proof(policy, -math.inf, 0)
    delay = reply.longest_delay(work, min(_PRODUCTS, limits.memory / 2))
    return Proof(policy, -reply.bound(delay, clock), None if delay == model.horizon - 1 else delay)


class Incumbents:
    """Both players' best proofs, beginning with uniform play, and the search's estimates beside them."""

    def __init__(self, model: ZeroSumPOSG, clock: Clock, target: float) -> None:
        self._model, self._clock, self.target = model, clock, target
        first = prove if model.horizon <= LISTED_STAGES else _by_delay
        self.proofs = [
            first(model, player, Controller.uniform(view), _WORK) for player, view in enumerate(model.views)
        ]
        self._seconds = 0.0  # that the latest proofs took
        self._loose = False  # whether a longer delay promises a narrower gap
        self.over_budget = False  # whether a policy has become too large to prove
        self._effort = 1
        self._estimates = -math.inf, math.inf
        self._trials = 0  # at the latest review
        self._milestone = 0, math.inf  # the trials and the gap when that last shrank by a twentieth
        self._rows: list[tuple[float, ...]] = []
        report(model, clock, *self.bounds)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.proofs[0].guarantee, -self.proofs[1].guarantee

    @property
    def gap(self) -> float:
        return -self.proofs[1].guarantee - self.proofs[0].guarantee

    @property
    def closed(self) -> bool:
        return self.gap <= self.target

    @property
    def stalled(self) -> bool:
        return self._trials > 2 * self._milestone[0] + 30

    @property
    def reserve(self) -> float:
        """The seconds to leave for proving the last policies."""
        return self._seconds * (2 + _STEP * self._loose)

    def due(self, search: Search) -> bool:
        """Whether the trials have grown by a quarter, or the estimates have just come within the target."""
        lower, upper = search.estimates
        arrived = upper - lower <= self.target < self._estimates[1] - self._estimates[0]
        return arrived or search.trials > 1.25 * self._trials

    def review(self, search: Search) -> None:
        """Prove the search's policies, and keep each that guarantees more than the last."""
        lower, upper = claims = search.estimates
        if math.isinf(upper - lower) or (claims, search.trials) == (self._estimates, self._trials):
            return
        self._estimates, self._trials, self._effort = claims, search.trials, 1
        self._prove(search)
        if upper - lower <= self.target:  # the proof, not the search, holds the gap open
            self.tighten(search)

    def tighten(self, search: Search) -> None:
        """Prove the same policies with longer delays, while there is time."""
        while self._loose and not self.closed and self._clock.remaining > _STEP * self._seconds / 2:
            self._effort *= _STEP
            self._prove(search)

    def _prove(self, search: Search) -> None:
        began, work = self._clock.seconds, self._effort * _WORK * self._model.horizon * max(search.trials, 1)
        # Valuing the policies at the end takes up to half as long as proving them.
        grace = Clock(min(self._clock.remaining + _GRACE * (1 + began), deadline.seconds_left() / 1.5))
        found = [prove(self._model, player, search.policy(player), work, grace) for player in (0, 1)]
        self.proofs = [
            max(pair, key=lambda each: each.guarantee) for pair in zip(self.proofs, found, strict=True)
        ]
        self._seconds = self._clock.seconds - began
        self.over_budget = not grace.expired and any(math.isinf(each.guarantee) for each in found)
        delayed = any(each.delay is not None and math.isfinite(each.guarantee) for each in found)
        slack = self.gap - (self._estimates[1] - self._estimates[0])
        self._loose = delayed and self._effort < _MOST_EFFORT and slack > self.gap / 20
        if self.gap < 0.95 * self._milestone[1]:
            self._milestone = search.trials, self.gap
        report(self._model, self._clock, *self.bounds)
        self._rows.append(
            (search.trials, *self._for_player(*self.bounds), *self._for_player(*self._estimates))
        )

    def details(self) -> dict[str, Any]:
        return {
            "estimate": list(self._for_player(*self._estimates)) if self._rows else None,
            "delays": [proof.delay for proof in self.proofs],
            "nodes": [len(proof.policy.choices) for proof in self.proofs],
            "reviews": Table(REVIEW, self._rows),
        }

    def _for_player(self, lower: float, upper: float) -> tuple[float, float]:
        return (-upper, -lower) if self._model.player else (lower, upper)
