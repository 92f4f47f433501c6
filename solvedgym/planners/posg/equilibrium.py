"""From a policy for each player to their Solution, with proven bounds."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.policy import Policy
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.replies import reply_to


def scale(model: ZeroSumPOSG) -> float:
    """The spread of one stage's rewards, against which gaps are small or large."""
    return float(np.ptp(model.rewards)) or float(np.abs(model.rewards).max()) or 1.0


def ordinary_scale(model: ZeroSumPOSG) -> float:
    """As `scale`, without rewards that dwarf the rest."""
    return min(scale(model), 2 * model.reward_levels[1][0] or scale(model))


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

    The largest reward is no measure: a huge penalty that nobody pays would hide a real gap.
    """
    centre, sizes = model.reward_levels
    ordinary = min(float(np.abs(model.rewards).max()), abs(centre) + sizes[0])
    size = min(ordinary, max(abs(value), 1000 * model.smallest_stake))
    return 1e-12 * max(model.horizon * size, abs(value))


def cut_short(pair: Solution) -> Solution:
    """Mark a pair that more time would have changed. It must not serve as the default opponent."""
    return dataclasses.replace(pair, details={**pair.details, "stopped": "time"})


def is_complete(pair: Solution) -> bool:
    return pair.details.get("stopped") != "time"
