"""The planner that suits the game: exact where that is quick, then `cfr`, then `window` or `pbvi`.

With a time limit it always answers, at worst with stationary policies.
"""

import contextlib
import dataclasses
import math

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners import cache
from solvedgym.planners.dispatch import run
from solvedgym.planners.posg import backward, lp, stationary
from solvedgym.planners.posg.equilibrium import is_complete, ordinary_scale, report
from solvedgym.planners.posg.factored_payoff import FactoredPayoff
from solvedgym.planners.posg.payoff import payoff_of, small_lp_payoff
from solvedgym.planners.posg.player_solution import bounded_response, for_player

_PBVI_STAGES = 150  # of all its trials, without a `gap`
_LEAST_PRODUCTS = 300
_CFR_WORK = 4e9  # in products of the payoff, without a `gap`: up to about 20 seconds in all


def solve(model: ZeroSumPOSG, clock: Clock, *, gap: float | None = None) -> Solution:
    if math.isinf(clock.remaining):
        return _plan(model, clock, gap)
    found = []
    with contextlib.suppress(TooLarge, deadline.OutOfTime), deadline.enforced(clock):
        try:
            found.append(_plan(model, clock, gap))
        except (TooLarge, deadline.OutOfTime):
            if clock.expired or model.information == "full" or model.opponent != "equilibrium":
                raise
            found.append(run(model, "pbvi", clock, gap=gap))
    if not found or not (is_complete(found[0]) or "stationary" in found[0].details):
        found.append(stationary.solve(model))
    best = min(found, key=lambda each: each.gap)
    if "stationary" in best.details:
        clock.report(best.lower, best.upper)
        return dataclasses.replace(best, planner="stationary")
    return best


def _plan(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> Solution:
    if model.opponent != "equilibrium":
        try:
            return run(model, "best-response", clock)
        except TooLarge:
            if (bounded := bounded_response(model)) is None:
                raise
            return dataclasses.replace(bounded, planner="window")
    pair = solve_pair(model, clock, gap)
    return for_player(model, pair, clock, is_default=cache.recall(model.fingerprint) is pair)


def solve_pair(model: ZeroSumPOSG, clock: Clock, gap: float | None = None) -> Solution:
    found, timed = {}, math.isfinite(clock.remaining)
    as_default = True  # whether no option has changed the answer
    if model.information == "full":
        found["backward"] = backward.solve_pair(model, clock)
    elif model.information == "public":
        with contextlib.suppress(TooLarge):
            found["backward"] = backward.solve_pair(model, clock)
    elif (payoff := small_lp_payoff(model)) is not None:
        found["lp"] = lp.solve_pair(model, clock, payoff)
    # HiGHS can fail on badly scaled games.
    tolerance = 1e-6 * ordinary_scale(model)
    if not found or ("lp" in found and found["lp"].gap > tolerance and is_complete(found["lp"])):
        most_work = math.inf if found else _work_for_cfr(model, clock, gap)
        as_default = gap is None and not timed
        with deadline.paused():
            from solvedgym.planners.posg import cfr  # loads Numba

        if most_work:
            found["cfr"] = cfr.solve_pair(model, clock, gap, most_work=most_work)
        else:
            found = _without_histories(model, clock, gap)
    name = min(found, key=lambda name: found[name].gap)
    pair = dataclasses.replace(found[name], planner=name)
    if name != list(found)[-1]:
        report(model, clock, float(pair.lower), float(pair.upper))
    if not all(map(is_complete, found.values())):
        if not timed:  # another planner wants the default opponent, and its time is up
            raise deadline.OutOfTime
    elif as_default:
        cache.keep(model.fingerprint, pair)
    return pair


def _without_histories(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> dict[str, Solution]:
    """By `window`. Where that cannot get far `pbvi` goes first, since it visits only a few occupancies."""
    with deadline.paused():
        from solvedgym.planners.posg import pbvi, window
        from solvedgym.planners.posg.pbvi.settings import Settings

    found, timed = {}, math.isfinite(clock.remaining)

    def by_points(share: float, least_memory: int) -> None:
        remembered = pbvi.checked_memories(model)
        if remembered[0].window is None or remembered[0].window >= least_memory:
            stages = math.inf if timed else _PBVI_STAGES if gap is None else 30 * _PBVI_STAGES
            own = clock if share == 1 else clock.portion(share)
            found["pbvi"] = pbvi.solve_pair(model, own, gap, remembered, Settings(), stages / model.horizon)

    if not window.suits(model):
        with contextlib.suppress(TooLarge):
            by_points(0.7, 1)  # without any memory its gap seldom closes
        if found and found["pbvi"].details["stopped"] == "gap":
            return found
    try:
        found["window"] = window.solve_pair(model, clock, gap)
    except (TooLarge, deadline.OutOfTime):
        if not found:
            by_points(1, 0)
    return found


def _work_for_cfr(model: ZeroSumPOSG, clock: Clock, gap: float | None) -> float:
    """How much work `cfr` may take; none where too few iterations would gain less than `window` does."""
    if model.information == "public":
        return 0.0
    try:
        payoff = payoff_of(model)
    except TooLarge:
        return 0.0
    if math.isfinite(clock.remaining):
        return math.inf if _LEAST_PRODUCTS * 1e-9 * payoff.work <= deadline.seconds_left() else 0.0
    # Games with a listed payoff have many states, or histories that merge, and windows suit neither.
    if gap is not None or not isinstance(payoff, FactoredPayoff):
        return math.inf
    return _CFR_WORK if _LEAST_PRODUCTS * payoff.work <= _CFR_WORK / 2 else 0.0


def default_opponent(model: ZeroSumPOSG) -> Solution:
    """The equilibrium that default options give: from this process's memory, from disk, or solved now."""
    if (known := cache.recall(model.fingerprint)) is not None:
        return known
    game = dataclasses.replace(model, player=0, opponent="equilibrium")
    return cache.keep(
        model.fingerprint, cache.on_disk("equilibrium", game, lambda: solve_pair(model, Clock()))
    )
