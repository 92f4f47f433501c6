"""The best policies so far, judged only by what they are proven to guarantee."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from solvedgym.models.clock import Clock
from solvedgym.models.limits import limits
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller, Machine
from solvedgym.models.solution import Table
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.equilibrium import report, scale
from solvedgym.planners.posg.merging import Outgrown
from solvedgym.planners.posg.pbvi.delayed import DelayedReply
from solvedgym.planners.posg.pbvi.search import Search

_LISTING = 2**24  # bytes for listing beliefs, which pays where they merge
_PRODUCTS = 2**30  # bytes; a longer delay costs several times more and adds little
_WORK = 5e6  # multiplications for each stage of each trial, so that proving keeps pace with searching


@dataclass(frozen=True)
class Proof:
    policy: Machine
    guarantee: float
    delay: int | None  # None if the guarantee is against the exact best response


def prove(model: ZeroSumPOSG, player: int, policy: Machine, work: float, clock: Clock | None = None) -> Proof:
    """What `policy` earns at least, as tightly as about `work` multiplications can show."""
    reply = DelayedReply(model, 1 - player, policy)
    delay = reply.longest_delay(work, min(_PRODUCTS, limits.memory / 2))
    if delay == model.horizon - 1:
        return Proof(policy, -reply.bound(delay, clock), None)
    with contextlib.suppress(Outgrown):
        histories, gains = against_machine(model, 1 - player, policy, min(_LISTING, limits.memory))
        return Proof(policy, -histories.best_reply(gains)[0], None)
    return Proof(policy, -reply.bound(delay, clock), delay)


class Ledger:
    """Both players' best proofs, beginning with uniform play, and the search's estimates beside them."""

    def __init__(self, model: ZeroSumPOSG, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self.proofs = [
            prove(model, player, Controller.uniform(view), _WORK) for player, view in enumerate(model.views)
        ]
        self.seconds = 0.0  # that the latest review took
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
    def stalled(self) -> bool:
        return self._trials > 2 * self._milestone[0] + 30

    def due(self, search: Search, target: float) -> bool:
        """Whether the trials have grown by a quarter, or the estimates have just come within `target`."""
        lower, upper = self._claims(search)
        arrived = upper - lower <= target < self._estimates[1] - self._estimates[0]
        return arrived or search.trials > 1.25 * self._trials

    def review(self, search: Search) -> None:
        """Prove the search's policies, and keep each that guarantees more than the last."""
        claims = self._claims(search)
        if math.isinf(claims[1] - claims[0]) or (claims, search.trials) == (self._estimates, self._trials):
            return
        began, work = self._clock.seconds, _WORK * self._model.horizon * search.trials
        for player, best in enumerate(self.proofs):
            proof = prove(self._model, player, search.policy(player), work, self._clock)
            self.proofs[player] = max(best, proof, key=lambda each: each.guarantee)
        self._estimates, self._trials, self.seconds = claims, search.trials, self._clock.seconds - began
        if self.gap < 0.95 * self._milestone[1]:
            self._milestone = search.trials, self.gap
        report(self._model, self._clock, *self.bounds)
        self._rows.append((search.trials, *self._seated(*self.bounds), *self._seated(*claims)))

    def details(self) -> dict[str, Any]:
        columns = "trials", "lower", "upper", "estimate_lower", "estimate_upper"
        return {
            "estimate": list(self._seated(*self._estimates)) if self._rows else None,
            "delays": [proof.delay for proof in self.proofs],
            "nodes": [len(proof.policy.choices) for proof in self.proofs],
            "reviews": Table(columns, self._rows),
        }

    def _claims(self, search: Search) -> tuple[float, float]:
        return search.estimates[0] * scale(self._model), -search.estimates[1] * scale(self._model)

    def _seated(self, lower: float, upper: float) -> tuple[float, float]:
        return (-upper, -lower) if self._model.player else (lower, upper)
