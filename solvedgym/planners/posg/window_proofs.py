"""Proving the candidates of `window`, with the work spent where it narrows the gap most."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.delay_proof import DelayBound, DelayProof
from solvedgym.planners.posg.equilibrium import of_pair
from solvedgym.planners.posg.pbvi.delayed import DelayedReply
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP

_RACE = 0.1  # the share of the work after which a seat keeps only its leading candidate
_LEAST_BOUNDS = 5  # before a candidate can be dropped
_PATIENCE = 1 / 30  # of the other seat's promise: a bound may stand still for a while before it falls


@dataclass(frozen=True)
class Candidate:
    policy: Any
    window: int | None = None


class Incumbents:
    """Each player's policy with the best guarantee so far."""

    def __init__(self, model: ZeroSumPOSG) -> None:
        self._model = model
        self._held = [Candidate(None)] * 2
        self._bounds = [DelayBound(math.inf, 0, 0.0)] * 2
        self._value: float | None = None

    @property
    def gap(self) -> float:
        return self._bounds[0].bound + self._bounds[1].bound

    def prove(self, candidates: Sequence[Sequence[Candidate]], work: float) -> Iterator[tuple[float, float]]:
        """Bound each seat's candidates ever more tightly. Each step gives the gap to hope for, and all work.

        A seat's later candidates are those that are easier to prove, so one that falls behind stays behind.
        """
        races = [
            {DelayProof(ReplyPOMDP(self._model, 1 - seat, each.policy)): each for each in own}
            for seat, own in enumerate(candidates)
        ]
        proofs = [proof for race in races for proof in race]
        while True:
            hope, spent = 0.0, sum(proof.latest.work for proof in proofs)
            for seat, race in enumerate(races):
                for proof, candidate in race.items():
                    self._offer(seat, candidate, proof.latest)
                hope += min([self._bounds[seat].bound, *(proof.latest.bound - proof.slack for proof in race)])
                _drop_losers(race, _RACE * work)
            yield hope, spent
            # Of a seat's candidates, the one with the fewest bounds is next.
            due = [(min(race, key=lambda proof: len(proof.bounds)), race) for race in races if race]
            if not due:
                return
            floor = _PATIENCE * sum(proof.slack for proof, _ in due)
            proof, race = max(due, key=lambda each: min(each[0].slack + floor, 1e300) / each[0].latest.work)
            if not proof.tighten(work - spent):
                del race[proof]

    def _offer(self, seat: int, candidate: Candidate, found: DelayBound) -> None:
        if found.bound < self._bounds[seat].bound:
            self._value = self._value if candidate is self._held[seat] else None
            self._held[seat], self._bounds[seat] = candidate, found

    def pair(self) -> Solution:
        policies = [each.policy for each in self._held]
        if self._value is None:
            self._value = DelayedReply(self._model, 0, policies[1]).value_of(policies[0])
        details = {"windows": [each.window for each in self._held], "delays": [b.delay for b in self._bounds]}
        lower, upper = min(-self._bounds[0].bound, self._value), max(self._bounds[1].bound, self._value)
        return of_pair(self._model, policies, self._value, lower, upper, details)


def _drop_losers(race: dict[DelayProof, Candidate], work: float) -> None:
    """Compare the candidates whenever they have equally many bounds."""
    proofs, counts = list(race), {len(proof.bounds) for proof in race}
    if len(counts) != 1 or counts.pop() < _LEAST_BOUNDS:
        return
    leader = min(proofs, key=lambda proof: proof.latest.bound)
    losers = proofs[proofs.index(leader) + 1 :]
    if sum(proof.latest.work for proof in proofs) > work:
        leader = min(proofs, key=lambda proof: proof.latest.bound - proof.slack / 3)
        losers = [proof for proof in proofs if proof is not leader]
    for proof in losers:
        del race[proof]
