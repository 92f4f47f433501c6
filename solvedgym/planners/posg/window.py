"""Long horizons: policies that read their latest few stages, with bounds by delayed information.

Each policy learns by mirror descent against an opponent with a longer window. Against an equal one it
would come to rely on that opponent's forgetting. Each round lengthens the windows and proves the policies.
Effort is counted in work, about nanoseconds, so without a time limit every run gives the same answer.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.delay_bound import DelayBound, delay_bounds
from solvedgym.planners.posg.equilibrium import cut_short, of_pair, report, scale
from solvedgym.planners.posg.mirror_descent import MirrorDescent
from solvedgym.planners.posg.payoff import require_histories
from solvedgym.planners.posg.pbvi.delayed import DelayedReply
from solvedgym.planners.posg.penalties import solve_iteratively
from solvedgym.planners.posg.player_solution import bounded_response, for_player, solve_by_deadline
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.planners.posg.threads import without_blas_threads

_DEFAULT_WORK, _MOST_WORK = 10e9, 300e9  # without a `gap`, and with one
_DEFAULT_GAP = 1e-3  # in spreads of the reward
_ITERATIONS, _LEAST_ITERATIONS = 250, 20
# The window of a policy, and of the opponent that it learns against.
_ROUNDS = (1, 1), (2, 3), (3, 4), (3, 5), (4, 5), (4, 6), (5, 7), (6, 8), (8, 10)
_STAGE_SECONDS = 3e-4  # at least, until there is a first bound
_ENTRY_BYTES = 12  # of an occupancy, while training
_NODE_BYTES = 64  # for each stage, node, state and symbol of a policy that is being proven


def solve(model: ZeroSumPOSG, clock: Clock, *, gap: float | None = None) -> Solution:
    require_histories(model, '"window"')

    def plan() -> Solution:
        if model.opponent == "equilibrium":
            return for_player(model, solve_pair(model, clock, gap), clock)
        if (response := bounded_response(model)) is None:
            raise InvalidModel(
                '"window" can answer only "uniform" or a planner\'s policy. Use the planner "best-response".'
            )
        return response

    return solve_by_deadline(model, clock, plan)


def solve_pair(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> Solution:
    def prove(game: ZeroSumPOSG, policies: Sequence[Any]) -> Solution:
        incumbents = _Incumbents(game)
        *_, _ = incumbents.prove(policies, None, _DEFAULT_WORK / 10)
        return incumbents.pair()

    with without_blas_threads():
        return solve_iteratively(model, clock, lambda game, clock: _rounds(game, clock, gap), gap, prove)


def _rounds(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> Solution:
    learners, best = [MirrorDescent(model), MirrorDescent(model)], _Incumbents(model)
    rounds = sorted({tuple(min(n, max(model.horizon - 1, 1)) for n in lengths) for lengths in _ROUNDS})
    needed = _bytes(model, learners[0], rounds[0])
    limits.require("memory", needed, f'"window" at horizon {model.horizon:,}', "Shorten the horizon.")
    deadline.check(_STAGE_SECONDS * model.horizon)
    target, timed = _DEFAULT_GAP * scale(model) if gap is None else gap, math.isfinite(clock.remaining)
    work, pair = _DEFAULT_WORK if gap is None else _MOST_WORK, None

    def each_iteration(lengths: Sequence[int]) -> float:
        return learners[0].work(lengths) + learners[1].work(lengths[::-1])

    try:
        for lengths, longer in zip_longest(rounds, rounds[1:]):
            work = 1e9 * clock.remaining if timed else work
            iterations = int(min(_ITERATIONS, max(_LEAST_ITERATIONS, work / 2 / each_iteration(lengths))))
            training = iterations * each_iteration(lengths)
            learners[0].train(lengths, iterations, clock.portion(0.3))
            learners[1].train(lengths[::-1], iterations, clock.portion(0.5))
            work -= training
            last = (
                longer is None
                or _ITERATIONS * each_iteration(longer) > work / 2
                or _bytes(model, learners[0], longer) > limits.memory
            )
            began, previous, spent, done = clock.seconds, math.inf, 0.0, False
            policies = [learner.policy(player) for player, learner in enumerate(learners)]
            for own_gap, spent in best.prove(policies, lengths[0], work):
                if pair is None or best.gap < pair.gap:
                    pair = best.pair()
                    report(model, clock, float(pair.lower), float(pair.upper))
                # The next bound takes as long as all before it.
                done = pair.gap <= target or clock.remaining <= clock.seconds - began
                # Before the last round, a proof goes on only while its trend may reach the target.
                hopeful = gap is not None and own_gap - 4 * (previous - own_gap) <= target
                if done or not (last or hopeful or spent < training / 8):
                    break
                previous = own_gap
            work -= spent
            if last or done:
                break
    except (deadline.OutOfTime, TooLarge) as stop:
        if pair is None:
            raise
        timed = timed or isinstance(stop, deadline.OutOfTime)  # another planner's deadline
    assert pair is not None
    return cut_short(pair) if timed and pair.gap > target else pair


def _bytes(model: ZeroSumPOSG, learner: MirrorDescent, lengths: Sequence[int]) -> float:
    nodes = sum(
        (float(len(side)) ** lengths[0] + len(side)) * len(side.view.symbols) for side in learner.classes
    )
    entries = max(learner.entries(lengths), learner.entries(lengths[::-1]))
    return _ENTRY_BYTES * entries + _NODE_BYTES * model.horizon * nodes * len(model.start)


class _Incumbents:
    """Each player's policy with the best guarantee so far."""

    def __init__(self, model: ZeroSumPOSG) -> None:
        self._model = model
        self._policies: list[Any] = [None, None]
        self._windows: list[int | None] = [None, None]
        self._proofs = [DelayBound(math.inf, 0, 0.0)] * 2
        self._value: float | None = None

    @property
    def gap(self) -> float:
        return self._proofs[0].bound + self._proofs[1].bound

    def prove(
        self, policies: Sequence[Any], window: int | None, work: float
    ) -> Iterator[tuple[float, float]]:
        """Bound these policies ever more tightly. Each step gives their own gap, and the work so far."""
        sides = [delay_bounds(ReplyPOMDP(self._model, 1 - seat, policies[seat]), work / 2) for seat in (0, 1)]
        before: list[DelayBound] = []
        proofs = [next(side) for side in sides]
        while proofs != before:
            for player, (policy, proof) in enumerate(zip(policies, proofs, strict=True)):
                if proof.bound < self._proofs[player].bound:
                    self._value = self._value if policy is self._policies[player] else None
                    self._policies[player], self._proofs[player], self._windows[player] = (
                        policy,
                        proof,
                        window,
                    )
            yield sum(proof.bound for proof in proofs), sum(proof.work for proof in proofs)
            before, proofs = proofs, [next(side, proof) for side, proof in zip(sides, proofs, strict=True)]

    def pair(self) -> Solution:
        if self._value is None:
            self._value = DelayedReply(self._model, 0, self._policies[1]).value_of(self._policies[0])
        details = {"windows": list(self._windows), "delays": [proof.delay for proof in self._proofs]}
        lower, upper = min(-self._proofs[0].bound, self._value), max(self._proofs[1].bound, self._value)
        return of_pair(self._model, self._policies, self._value, lower, upper, details)
