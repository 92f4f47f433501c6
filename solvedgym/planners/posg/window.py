"""Long horizons: policies that read their latest few stages, with bounds by delayed information.

Each policy learns by mirror descent against an opponent with a longer window. Against an equal one it
would come to rely on that opponent's forgetting. Each round adds contexts and proves the policies.
Effort is counted in work, about nanoseconds, so without a time limit every run gives the same answer.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.equilibrium import cut_short, report, scale
from solvedgym.planners.posg.mirror_descent import MirrorDescent
from solvedgym.planners.posg.payoff import require_histories
from solvedgym.planners.posg.penalties import solve_iteratively
from solvedgym.planners.posg.player_solution import bounded_response, for_player, solve_by_deadline
from solvedgym.planners.posg.threads import without_blas_threads
from solvedgym.planners.posg.window_proofs import Candidate, Incumbents

_DEFAULT_WORK, _MOST_WORK = 12e9, 450e9  # without a `gap`, and with one
_DEFAULT_GAP = 1e-3  # in spreads of the reward
_ITERATIONS, _LEAST_ITERATIONS = 150, 20
_TRAINING = 0.6  # of the work that is left, at most
# In a round, of a policy's contexts and of its opponent's. A policy that grows faster learns to rely on
# what the opponent forgets.
_GROWTHS = 1.4, 2.2
# A nearly pure policy can keep a secret for long, such as whether it acts in odd or even stages, and then
# a proof that gives the secret away is loose. So a flatter policy is tried too.
_POWERS = 1.0, 0.6
_SUITING_ROUNDS = 3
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
        incumbents = Incumbents(game)
        *_, _ = incumbents.prove([[Candidate(each)] for each in policies], _DEFAULT_WORK / 10)
        return incumbents.pair()

    with without_blas_threads():
        return solve_iteratively(model, clock, lambda game, clock: _rounds(game, clock, gap), gap, prove)


def suits(model: ZeroSumPOSG) -> bool:
    """Whether the default work buys a few rounds. With many states and symbols it does not."""
    learner = MirrorDescent(model, 0)
    sizes = [
        int(growth**_SUITING_ROUNDS * len(side.tree))
        for growth, side in zip(_GROWTHS, learner.windows, strict=True)
    ]
    return 2 * _ITERATIONS * learner.work(sizes) <= _DEFAULT_WORK


def _rounds(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> Solution:
    learners, best = [MirrorDescent(model, 0), MirrorDescent(model, 1)], Incumbents(model)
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
            powers = _POWERS if last or iterations * each > _DEFAULT_WORK else _POWERS[:1]
            candidates = [
                [Candidate(learner.policy(power), learner.windows[player].tree.depth) for power in powers]
                for player, learner in enumerate(learners)
            ]
            for hope, spent in best.prove(candidates, work if last else min(work, 2 * following)):
                if pair is None or best.gap < pair.gap:
                    pair = best.pair()
                    report(model, clock, float(pair.lower), float(pair.upper))
                # The next bound takes as long as all before it.
                if pair.gap <= target or clock.remaining <= clock.seconds - began:
                    last = True
                    break
                # Before the last round, a proof goes on only while it may reach the target.
                if not last and spent > (following / 2 if hope <= target else iterations * each / 16):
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
