"""Long horizons: policies that read their latest few stages, with bounds by delayed information.

Each policy learns by mirror descent against an opponent with a longer window. Against an equal one it
would come to rely on that opponent's forgetting. Each round lengthens the windows and proves the policies.
Effort is counted in work, about nanoseconds, so without a time limit every run gives the same answer.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.delay_proof import DelayBound, DelayProof
from solvedgym.planners.posg.equilibrium import cut_short, of_pair, report, scale
from solvedgym.planners.posg.mirror_descent import MirrorDescent
from solvedgym.planners.posg.payoff import require_histories
from solvedgym.planners.posg.pbvi.delayed import DelayedReply
from solvedgym.planners.posg.penalties import solve_iteratively
from solvedgym.planners.posg.player_solution import bounded_response, for_player, solve_by_deadline
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.planners.posg.threads import without_blas_threads

_DEFAULT_WORK, _MOST_WORK = 12e9, 450e9  # without a `gap`, and with one
_DEFAULT_GAP = 1e-3  # in spreads of the reward
_ITERATIONS, _LEAST_ITERATIONS = 150, 20
_TRAINING = 0.6  # of the work that is left, at most
_GROWTHS = 1.6, 2.1  # in a round, of a policy's contexts and of its opponent's
_STAGE_SECONDS = 3e-4  # at least, until there is a first bound
_ENTRY_BYTES = 24  # of an occupancy, while contexts are tried out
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
        *_, _ = incumbents.prove(policies, (None, None), _DEFAULT_WORK / 10)
        return incumbents.pair()

    with without_blas_threads():
        return solve_iteratively(model, clock, lambda game, clock: _rounds(game, clock, gap), gap, prove)


def _rounds(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> Solution:
    learners, best = [MirrorDescent(model, 0), MirrorDescent(model, 1)], _Incumbents(model)
    sizes = [[len(side.tree) for side in learner.windows] for learner in learners]
    needed = _bytes(model, learners[0], sizes)
    limits.require("memory", needed, f'"window" at horizon {model.horizon:,}', "Shorten the horizon.")
    deadline.check(_STAGE_SECONDS * model.horizon)
    target, timed = _DEFAULT_GAP * scale(model) if gap is None else gap, math.isfinite(clock.remaining)
    work, pair, last = _DEFAULT_WORK if gap is None else _MOST_WORK, None, False
    try:
        while not last:
            work = 1e9 * clock.remaining if timed else work
            grew = [learner.grow(own) for learner, own in zip(learners, sizes, strict=True)]
            sizes = [_next_sizes(learner, player) for player, learner in enumerate(learners)]
            each = sum(learner.work() for learner in learners)
            following = _ITERATIONS * sum(map(learners[0].work, sizes))
            last = (
                (pair is not None and not any(grew))
                or following > _TRAINING * (work - _ITERATIONS * each)
                or _bytes(model, learners[0], sizes) > limits.memory
            )
            iterations = int(
                np.clip(_TRAINING * work / each, _LEAST_ITERATIONS, (1 + 2 * last) * _ITERATIONS)
            )
            for learner, share in zip(learners, (0.3, 0.5), strict=True):
                learner.train(iterations, clock.portion(share))
            work -= iterations * each
            began, spent = clock.seconds, 0.0
            policies = [learner.policy() for learner in learners]
            windows = [learner.windows[player].tree.depth for player, learner in enumerate(learners)]
            for hope, spent in best.prove(policies, windows, work):
                if pair is None or best.gap < pair.gap:
                    pair = best.pair()
                    report(model, clock, float(pair.lower), float(pair.upper))
                # The next bound takes as long as all before it.
                if pair.gap <= target or clock.remaining <= clock.seconds - began:
                    last = True
                    break
                # Before the last round, a proof goes on only while it may reach the target.
                if not last and spent > (following if hope <= target else iterations * each / 16):
                    break
            work -= spent
    except (deadline.OutOfTime, TooLarge) as stop:
        if pair is None:
            raise
        timed = timed or isinstance(stop, deadline.OutOfTime)  # another planner's deadline
    assert pair is not None
    return cut_short(pair) if timed and pair.gap > target else pair


def _next_sizes(learner: MirrorDescent, player: int) -> list[int]:
    return [math.ceil(_GROWTHS[seat != player] * len(side.tree)) for seat, side in enumerate(learner.windows)]


def _bytes(model: ZeroSumPOSG, learner: MirrorDescent, sizes: Sequence[Sequence[int]]) -> float:
    """With so many contexts, as [whose policy is learned][seat]."""
    nodes = sum(sizes[seat][seat] * len(view.symbols) for seat, view in enumerate(model.views))
    return _ENTRY_BYTES * max(map(learner.entries, sizes)) + _NODE_BYTES * model.horizon * nodes * len(
        model.start
    )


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
        self, policies: Sequence[Any], windows: Sequence[int | None], work: float
    ) -> Iterator[tuple[float, float]]:
        """Bound these policies ever more tightly. Each step gives the gap to hope for, and all work."""
        proofs = [DelayProof(ReplyPOMDP(self._model, 1 - seat, policies[seat])) for seat in (0, 1)]
        unfinished = [0, 1]
        while unfinished:
            hope, latest = 0.0, [proof.bounds[-1] for proof in proofs]
            for seat, found in enumerate(latest):
                if found.bound < self._proofs[seat].bound:
                    self._value = self._value if policies[seat] is self._policies[seat] else None
                    self._policies[seat], self._windows[seat] = policies[seat], windows[seat]
                    self._proofs[seat] = found
                hope += min(self._proofs[seat].bound, found.bound - proofs[seat].slack * (seat in unfinished))
            spent = latest[0].work + latest[1].work
            yield hope, spent
            # Work goes where it gains most, but a bound may stand still for a while before it falls.
            floor = min(proofs[0].slack + proofs[1].slack, 1e300) / 30
            seat = max(
                unfinished, key=lambda seat: min(proofs[seat].slack + floor, 1e300) / latest[seat].work
            )
            if not proofs[seat].tighten(work - spent):
                unfinished.remove(seat)

    def pair(self) -> Solution:
        if self._value is None:
            self._value = DelayedReply(self._model, 0, self._policies[1]).value_of(self._policies[0])
        details = {"windows": list(self._windows), "delays": [proof.delay for proof in self._proofs]}
        lower, upper = min(-self._proofs[0].bound, self._value), max(self._proofs[1].bound, self._value)
        return of_pair(self._model, self._policies, self._value, lower, upper, details)
