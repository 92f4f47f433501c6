"""Point-based value iteration over occupancies.

Escudie, Sabatelli and Dibangoye, "ε-Optimally Solving Zero-Sum POSGs", Algorithm 1. Its own estimate
can be too high, so the bounds come from best responses to the policies that it finds.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution, Table
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.equilibrium import is_complete, of_pair, ordinary_scale, scale
from solvedgym.planners.posg.pbvi.delayed import DelayedReply
from solvedgym.planners.posg.pbvi.density import error_bound
from solvedgym.planners.posg.pbvi.full_information import solve_over_states
from solvedgym.planners.posg.pbvi.memory import Memory, memories
from solvedgym.planners.posg.pbvi.proofs import REVIEW, Incumbents, prove
from solvedgym.planners.posg.pbvi.search import Search
from solvedgym.planners.posg.pbvi.seat import GivenOpponent
from solvedgym.planners.posg.pbvi.settings import Settings
from solvedgym.planners.posg.penalties import solve_exactly, solve_iteratively
from solvedgym.planners.posg.player_solution import for_player, solve_by_deadline
from solvedgym.planners.posg.threads import without_blas_threads
from solvedgym.solvers.linear import NotSolved

_DEFAULT_GAP, _FINEST_GAP = 1e-3, 1e-9  # in spreads of the reward
_PROOF_WORK = 1e8  # multiplications for each stage
_STAGE_BYTES = 2**17  # what a stage holds once a few trials have passed


def solve(
    model: ZeroSumPOSG,
    clock: Clock,
    *,
    gap: float | None = None,
    seed: int = 0,
    variant: str = "prune-collections",
    exact_pruning: bool = False,
    memory: int | None = None,
    announce: bool = False,
) -> Solution:
    settings = Settings(variant, seed, exact_pruning, announce)
    window = None if memory is None else checks.whole(memory, "memory")
    if model.information == "full":
        return solve_by_deadline(model, clock, lambda: _over_states(model, clock))

    def plan() -> Solution:
        remembered = checked_memories(model, window)
        given = None if model.opponent == "equilibrium" else GivenOpponent(model, clock)
        pair = solve_pair(model, clock, gap, remembered, settings)
        if given is not None:
            return given.for_player(pair)
        # It may stop for time with moments left.
        return for_player(model, pair, clock if is_complete(pair) else Clock(0))

    return solve_by_deadline(model, clock, plan)


def checked_memories(model: ZeroSumPOSG, window: int | None = None) -> tuple[Memory, ...]:
    """Raises TooLarge if the search cannot begin."""
    what = f'"pbvi" at horizon {model.horizon:,}'
    limits.require("memory", _STAGE_BYTES * model.horizon, what, "Shorten the horizon.")
    return memories(model, window)


def solve_pair(
    model: ZeroSumPOSG,
    clock: Clock,
    gap: float | None,
    remembered: Sequence[Memory],
    settings: Settings,
    most_trials: float = math.inf,
) -> Solution:
    def prove_pair(game: ZeroSumPOSG, policies: Sequence[Any]) -> Solution:
        work = _PROOF_WORK * game.horizon
        proofs = [prove(game, player, policy, work) for player, policy in enumerate(policies)]
        value = DelayedReply(game, 0, policies[1]).value_of(policies[0])
        # The search's own figures are about a game with capped rewards.
        details = {
            "delays": [proof.delay for proof in proofs],
            "estimate": None,
            "reviews": Table(REVIEW, []),
        }
        return of_pair(game, policies, value, proofs[0].guarantee, -proofs[1].guarantee, details)

    def solve_game(game: ZeroSumPOSG, clock: Clock) -> Solution:
        return _solve_pair(game, clock, Search(game, remembered, settings, clock), gap, most_trials)

    return _with_theorem_3(model, solve_iteratively(model, clock, solve_game, gap, prove_pair))


def _over_states(model: ZeroSumPOSG, clock: Clock) -> Solution:
    pair = solve_exactly(model, clock, solve_over_states)
    if not is_complete(pair) or pair.gap > _DEFAULT_GAP * scale(model):  # not every backup was exact
        stopped = "rounding" if is_complete(pair) else "time"
        pair = dataclasses.replace(pair, details={**pair.details, "stopped": stopped, "density": None})
    return for_player(model, _with_theorem_3(model, pair), clock if is_complete(pair) else Clock(0))


def _with_theorem_3(model: ZeroSumPOSG, pair: Solution) -> Solution:
    density = pair.details["density"]
    bound = None if density is None else error_bound(model, density[1])
    return dataclasses.replace(pair, details={**pair.details, "theorem_3": bound})


def _solve_pair(
    model: ZeroSumPOSG, clock: Clock, search: Search, gap: float | None, most_trials: float
) -> Solution:
    finest = _FINEST_GAP * ordinary_scale(model)
    target = _DEFAULT_GAP * scale(model) if gap is None else max(gap, finest)
    incumbents = Incumbents(model, clock, target)
    try:
        with without_blas_threads():  # the products are too small to share
            stopped = _work(search, incumbents, clock, most_trials)
    except NotSolved:
        stopped = "time" if clock.expired else "rounding"
    if not incumbents.closed:
        incumbents.review(search)
        incumbents.tighten(search)

    policies = [proof.policy for proof in incumbents.proofs]
    value = DelayedReply(model, 0, policies[1]).value_of(policies[0])
    details = {
        "stopped": "gap" if incumbents.closed else stopped,
        **incumbents.details(),
        "memory": search.memories[0].window,
        "density": search.density(),
        "exact_pruning": dict(search.verdicts),
        "trials": search.trials,
        "points": sum(len(points.held) for points in search.points),
        "collections": [sum(len(stage.collections) for stage in stages) for stages in search.stages],
    }
    return of_pair(model, policies, value, *incumbents.bounds, details)


def _work(search: Search, incumbents: Incumbents, clock: Clock, most_trials: float) -> str:
    """Search until there is a reason to stop, and name it."""
    steps = search.run()
    while not incumbents.closed:
        if clock.remaining <= incumbents.reserve:
            return "time"
        if next(steps):
            if incumbents.due(search):
                incumbents.review(search)
                if incumbents.stalled:
                    return "stalled"
            if incumbents.over_budget or search.bytes > limits.memory / 4:
                return "memory"
            if search.trials >= most_trials:
                return "work"
    return "gap"
