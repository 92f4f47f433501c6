"""Policies that play every stage alike, with true bounds at a cost that does not grow with the horizon.

They are the answer when time is too short for anything else. The bounds let the other player see the
state, and carry a few steps of value iteration to any horizon by the inequality of MacQueen, "A Modified
Dynamic Programming Method for Markovian Decision Problems".
"""

import math
import time
from collections.abc import Callable

import numpy as np

from solvedgym.core.errors import TooLarge
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller, StatePolicy
from solvedgym.planners.posg.markov import action_values

OWN_OPPONENT, UNIFORM_OPPONENT = "its own other policy", "uniform play"
_SECONDS = 0.02  # for one value iteration, of which an answer takes about a dozen
_PURE = 3  # how many pure actions are tried
_MOST_PRODUCTS = 2e10  # multiplications: under a second


def solve(model: ZeroSumPOSG, responding: bool = False) -> Solution:
    """The Solution for the model's seat. If `responding`, even the default opponent may be a poor one."""
    player, uniform = model.player, model.opponent == "uniform"
    lower, own = _best_rule(model, player, uniform)
    best_response_value, other = _best_rule(model, 1 - player, False)
    upper = -best_response_value if model.opponent == "equilibrium" and not responding else upper_bound(model)
    if uniform:
        other = np.full_like(other, 1 / other.shape[1])
    rules = (other, own) if player else (own, other)
    value = (1 - 2 * player) * pair_value(model, *rules, np.zeros(len(model.start)), model.horizon)
    policies = {agent: _policy(model, seat, rules[seat]) for seat, agent in enumerate(AGENTS)}
    return Solution(
        policies[model.agent],
        value,
        min(value if uniform else lower, value, upper),
        max(upper, value),
        policies=policies,
        details={"stopped": "time", "stationary": True},
        opponent=UNIFORM_OPPONENT if uniform else OWN_OPPONENT,
    )


def upper_bound(model: ZeroSumPOSG) -> float:
    """A bound on what the seat can earn. An opponent that is not uniform is taken to help it."""
    against = np.mean if model.opponent == "uniform" else np.max
    return _iterate(model, lambda later: against(action_values(model, model.player, later), 2).max(1))[1]


def guarantee(model: ZeroSumPOSG, player: int, rule: Floats, last: Floats, stages: int) -> float:
    """What `rule`, as [state][action], earns at least in the first `stages`, with `last` after them."""
    return _iterate(model, lambda later: _replies(model, player, rule, later).min(axis=1), last, stages)[0]


def pair_value(model: ZeroSumPOSG, first: Floats, second: Floats, last: Floats, stages: int) -> float:
    """Player 0's return when both rules are played in the first `stages`, with `last` after them."""
    states = len(model.start)
    if not stages:
        return float(model.start @ last)
    joint = first[:, :, None] * second[:, None, :]
    steps = np.einsum("xab,xaby->xy", joint, model.transitions)
    earned, values = (joint * model.rewards).sum(axis=(1, 2)), last
    if states**3 * stages.bit_length() > _MOST_PRODUCTS / 10:  # most games forget their start sooner
        lower, upper, _ = _iterate(
            model, lambda later: earned + model.discount * (steps @ later), last, stages, 0.3
        )
        if upper - lower <= 1e-12 * abs(upper):
            return (lower + upper) / 2
        if states**3 * stages.bit_length() > _MOST_PRODUCTS:
            raise TooLarge(f"No policy for {states:,} states can be valued in time. Raise time_limit.")
    for bit in range(stages.bit_length()):  # `steps` and `earned` stand for 2**bit stages
        weight = model.discount ** (2**bit)
        if stages >> bit & 1:
            values = earned + weight * (steps @ values)
        earned, steps = earned + weight * (steps @ earned), steps @ steps
        steps /= steps.sum(axis=1, keepdims=True)  # or its rounding would double with each squaring
    return float(model.start @ values)


def _replies(model: ZeroSumPOSG, player: int, rule: Floats, later: Floats) -> Floats:
    totals: Floats = np.einsum("xab,xa->xb", action_values(model, player, later), rule)
    return totals


def _best_rule(model: ZeroSumPOSG, player: int, uniform: bool) -> tuple[float, Floats]:
    """Of uniform play and a few pure rules, the one proven to earn most, with that amount."""
    against, actions = np.mean if uniform else np.min, model.actions[player]
    later = _iterate(model, lambda later: against(action_values(model, player, later), 2).max(axis=1))[2]
    worth = against(action_values(model, player, later), 2)
    rules = [np.full(worth.shape, 1 / actions)]
    if model.information == "full":
        rules.append(one_hot(worth.argmax(axis=1), actions))
    else:
        promising = np.argsort(-worth.sum(axis=0), kind="stable")[:_PURE]
        rules += [one_hot(np.full(len(worth), action), actions) for action in promising]

    def earns(rule: Floats) -> float:
        return _iterate(model, lambda later: against(_replies(model, player, rule, later), 1))[0]

    return max(((earns(rule), rule) for rule in rules), key=lambda each: each[0])


def _iterate(
    model: ZeroSumPOSG,
    step: Callable[[Floats], Floats],
    last: Floats | None = None,
    stages: int | None = None,
    seconds: float | None = None,
) -> tuple[float, float, Floats]:
    """Bounds on the start's value after `stages` steps of value iteration, and the latest values.

    No later step changes a value by more than the latest one changed any, times the discounts between.
    """
    values = np.zeros(len(model.start)) if last is None else last
    left, end = model.horizon if stages is None else stages, time.perf_counter() + (seconds or _SECONDS)
    least = greatest = 0.0
    while left:
        values, before, left = step(values), values, left - 1
        change = values - before
        least, greatest = change.min(), change.max()
        if greatest - least <= 1e-13 * abs(greatest) or time.perf_counter() > end:
            break
    discount, weight = model.discount, model.discount * left
    if 0 < discount < 1:
        weight = -discount * math.expm1(left * math.log(discount)) / (1 - discount)
    value = model.start @ values
    return float(value + weight * least), float(value + weight * greatest), values


def _policy(model: ZeroSumPOSG, player: int, rule: Floats) -> Policy:
    view = model.views[player]
    if view.full:
        return StatePolicy(np.broadcast_to(rule, (model.horizon, *rule.shape)))
    return Controller.of(view, rule[:1], np.zeros((1, len(view.symbols)), dtype=np.int32))
