"""From a policy for each player to the Solution for the model's seat."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvedgym.models.clock import Clock
from solvedgym.models.limits import limits
from solvedgym.models.policy import Policy
from solvedgym.models.posg.model import AGENTS, ZeroSumPOSG
from solvedgym.models.posg.policies import Controller
from solvedgym.models.solution import Solution
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.merging import Outgrown
from solvedgym.planners.posg.replies import reply_to, reply_to_opponent

_QUICK = 2**24  # bytes of public beliefs that backward induction solves in moments


def scale(model: ZeroSumPOSG) -> float:
    """The spread of one stage's rewards, against which gaps are small or large."""
    return float(np.ptp(model.rewards)) or float(np.abs(model.rewards).max()) or 1.0


def report(model: ZeroSumPOSG, clock: Clock, lower: float, upper: float) -> None:
    """Record bounds on the game's value for player 0, as the model's seat sees them."""
    clock.report(*((-upper, -lower) if model.player else (lower, upper)))


def proven(model: ZeroSumPOSG, policies: Sequence[Policy], details: Mapping[str, Any] = {}) -> Solution:
    """The pair's Solution for player 0, with bounds from exact best responses."""
    against_second = reply_to(model, 0, policies[1])
    lower, upper = -reply_to(model, 1, policies[0]).best()[0], against_second.best()[0]
    return of_pair(model, policies, against_second.value_of(policies[0]), lower, upper, details)


def of_pair(
    model: ZeroSumPOSG,
    policies: Sequence[Policy],
    value: float,
    lower: float,
    upper: float,
    details: Mapping[str, Any] = {},
) -> Solution:
    """The pair's Solution for player 0. Bounds that differ only by rounding become equal."""
    noise = rounding(model, value)
    if abs(upper - lower) <= noise:
        lower = upper = value = 0.0 if abs(value) <= noise / 1000 else value
    by_agent = dict(zip(AGENTS, policies, strict=True))
    lower, upper = sorted((lower, upper))  # with rewards of very different sizes, rounding can cross them
    return Solution(policies[0], value, lower, upper, policies=by_agent, details=details)


def rounding(model: ZeroSumPOSG, value: float) -> float:
    """How far apart two bounds on `value` may be and still count as equal.

    The largest reward alone is no measure: a huge penalty that nobody pays would hide a real gap.
    """
    size = min(float(np.abs(model.rewards).max()), max(abs(value), 1000 * model.smallest_stake))
    return 1e-12 * model.horizon * size


def seated(model: ZeroSumPOSG, pair: Solution, clock: Clock | None = None) -> Solution:
    """The pair's Solution for the model's seat, against the model's opponent.

    Once the clock has run out, the default opponent is not solved just to value the policy.
    """
    policy = pair.policies[model.agent]
    value, lower, upper = float(pair.value), float(pair.lower), float(pair.upper)
    if model.player:
        value, lower, upper = 0.0 - value, 0.0 - upper, 0.0 - lower
    details = {**pair.details}
    if model.opponent != "equilibrium":
        details.update(game_lower=lower, game_upper=upper)
        reply = reply_to_opponent(model)
        value, lower = reply.value_of(policy), reply.best()[0]
        upper = lower
    elif lower < upper and not (clock or Clock()).expired and _quickly_solved(model):
        value = reply_to_opponent(model).value_of(policy)
    return dataclasses.replace(pair, policy=policy, value=value, lower=lower, upper=upper, details=details)


def _quickly_solved(model: ZeroSumPOSG) -> bool:
    """Whether the default opponent costs so little that a value can be taken against that very one."""
    from solvedgym.planners.posg.auto import exact_method

    if model.information == "public":
        try:  # against uniform play, a player's beliefs are all the public ones
            against_machine(model, 0, Controller.uniform(model.views[1]), min(_QUICK, limits.memory / 4))
        except Outgrown:
            return False
    return exact_method(model) is not None
