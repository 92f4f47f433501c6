"""From a pair of policies to the Solution for the model's seat, within the time limit."""

import contextlib
import dataclasses
from collections.abc import Callable

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller
from solvedgym.planners.posg import stationary
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.bounded_reply import bounded_reply
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.payoff import small_lp_payoff
from solvedgym.planners.posg.plans import machine_of
from solvedgym.planners.posg.replies import reply_to_opponent

_REPLY_WORK = 5e9
_QUICK = 2**24  # bytes of public beliefs that backward induction solves in moments


def solve_by_deadline(model: ZeroSumPOSG, clock: Clock, plan: Callable[[], Solution]) -> Solution:
    """What `plan` gives by the deadline, or else stationary policies."""
    with contextlib.suppress(deadline.OutOfTime), deadline.enforced(clock):
        return plan()
    solution = stationary.solve(model)
    clock.report(solution.lower, solution.upper)
    return solution


def opponent_name(model: ZeroSumPOSG) -> str:
    if not isinstance(model.opponent, str):
        return "the given opponent"
    return stationary.UNIFORM_OPPONENT if model.opponent == "uniform" else "the default opponent"


def against_own_pair(model: ZeroSumPOSG, pair: Solution) -> Solution:
    """The pair's Solution for the model's seat, against its own other policy."""
    value, lower, upper = float(pair.value), float(pair.lower), float(pair.upper)
    if model.player:
        value, lower, upper = 0.0 - value, 0.0 - upper, 0.0 - lower
    pair = dataclasses.replace(pair, policy=pair.policies[model.agent], opponent=stationary.OWN_OPPONENT)
    return dataclasses.replace(pair, value=value, lower=lower, upper=upper)


def for_player(model: ZeroSumPOSG, pair: Solution, clock: Clock, is_default: bool = False) -> Solution:
    """The pair's Solution for the model's seat, against the model's opponent where time allows.

    `is_default` says that the pair's other policy is the default opponent.
    """
    own = against_own_pair(model, pair)
    named = dataclasses.replace(own, opponent=opponent_name(model))
    if model.opponent != "equilibrium":
        details = {**own.details, "game_lower": own.lower, "game_upper": own.upper}
        try:
            reply = reply_to_opponent(model)
            value, best = reply.value_of(own.policy), reply.best()[0]
        except deadline.OutOfTime:  # the policy's guarantee holds against any opponent
            return dataclasses.replace(
                own, upper=max(stationary.upper_bound(model), own.lower), details=details
            )
        return dataclasses.replace(named, value=value, lower=best, upper=best, details=details)
    if is_default:
        return named
    with contextlib.suppress(deadline.OutOfTime):
        if not clock.expired and _quickly_solved(model):
            if own.lower == own.upper:  # it earns the game's value against every exact equilibrium
                return named
            return dataclasses.replace(named, value=reply_to_opponent(model).value_of(own.policy))
    return own


def bounded_response(model: ZeroSumPOSG) -> Solution | None:
    """A window policy against the model's opponent, if that is a machine, and bounds on the best."""
    opponent = model.opposition()
    if (
        machine := machine_of(opponent, model.views[1 - model.player])
    ) is None or model.information == "full":
        return None
    found = bounded_reply(model, model.player, machine, min(_REPLY_WORK, 2e8 * deadline.seconds_left()))
    policies = {agent: found.policy if agent == model.agent else opponent for agent in AGENTS}
    bounds, details = (found.lower, found.lower, found.upper), {"delay": found.delay}
    return Solution(found.policy, *bounds, policies=policies, details=details, opponent=opponent_name(model))


def _quickly_solved(model: ZeroSumPOSG) -> bool:
    """Whether the default opponent costs so little that a value can be taken against that very one."""
    if model.information == "public":
        try:  # against uniform play, a player's beliefs are all the public ones
            against_machine(model, 0, Controller.uniform(model.views[1]), min(_QUICK, limits.memory / 4))
        except OverBudget:
            return False
    return model.information != "private" or small_lp_payoff(model) is not None
