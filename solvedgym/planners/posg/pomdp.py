"""POMDPs: exact over the beliefs that can be reached, and otherwise point-based value iteration.

The latter follows Walraven and Spaan, "Point-Based Value Iteration for Finite-Horizon POMDPs". Each stage has
its own sampled beliefs. Backups there give alpha-vectors, which form a controller whose value is the lower
bound, and sawtooth points, which tighten Hauskrecht's fast informed bound from above.
"""

import contextlib
import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.policy import one_hot
from solvedgym.core.process import pick
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.policies import ROOT, Controller
from solvedgym.models.posg.pomdp import POMDP
from solvedgym.planners import cache
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.replies import HistoryReply

_QUICK_LISTING = 2**28  # bytes
_WORK = 1.5e10  # operations on arrays, where no time limit is given: some seconds
_CALL = 3000  # the operations that a call of NumPy is worth
_EXPLORING = 0.15


def solve(model: POMDP, clock: Clock, *, gap: float = 0.0, seed: int = 0) -> Solution:
    """Exact where that is quick, and otherwise point-based."""
    with contextlib.suppress(deadline.OutOfTime), deadline.enforced(clock.portion(0.5)):
        if (reply := listed_beliefs(model)) is not None:
            value, policy = reply.best()
            return Solution(policy, value, value, value, planner="best-response")
    return dataclasses.replace(solve_by_points(model, clock, gap=gap, seed=seed), planner="point-based")


def listed_beliefs(model: POMDP) -> HistoryReply | None:
    """Every belief that can be reached, if they are few enough."""
    results = cache.results_of(model)
    if "beliefs" not in results:
        try:
            idle = Controller.uniform(model.views[1])
            results["beliefs"] = HistoryReply(
                *against_machine(model, 0, idle, min(_QUICK_LISTING, limits.memory))
            )
        except OverBudget:
            results["beliefs"] = None
    reply: HistoryReply | None = results["beliefs"]
    return reply


def controller_value(model: POMDP, controller: Controller) -> float:
    """Its exact return, by pushing forward the chance of each of its nodes with each state."""
    tables, total = _Tables(model), 0.0
    nodes, reach = np.full(1, ROOT), model.start[None]
    for stage in range(model.horizon):
        played = controller.choices[nodes]
        total += model.discount**stage * float(((reach @ tables.rewards) * played).sum())
        if stage < model.horizon - 1:
            nodes, places = np.unique(controller.following[nodes], return_inverse=True)
            later = np.zeros((len(nodes), reach.shape[1]))
            for action, symbols in enumerate(tables.symbols):
                arriving = (reach * played[:, [action]]) @ tables.transitions[action]
                for symbol in symbols:
                    np.add.at(
                        later, places.reshape(len(reach), -1)[:, symbol], arriving * tables.likelihood[symbol]
                    )
            nodes, reach = nodes[later.any(axis=1)], later[later.any(axis=1)]
    return total


class _Tables:
    """A symbol is an action with an observation that can follow it."""

    def __init__(self, model: POMDP) -> None:
        view = model.views[0]
        self.rewards, self.transitions = (
            model.rewards[..., 0],
            model.transitions[:, :, 0].swapaxes(0, 1).copy(),
        )
        self.likelihood = model.observations[
            view.symbols[:, 0], 0, :, view.symbols[:, 1], 0
        ]  # [symbol][next state]
        self.symbols = [np.flatnonzero(view.action_of == action) for action in range(view.actions)]


class _Stage(NamedTuple):
    alphas: Floats  # [node][state]
    actions: Array
    following: Array  # [node][symbol], as nodes of the next stage
    informed: Floats  # [action][state], each above the value of beginning with that action
    points: Floats
    heights: Floats  # above the value of each point

    def upper(self, beliefs: Floats) -> Floats:
        """Beliefs need not sum to 1: the bound scales with them."""
        corners = self.informed.max(axis=0)
        drops = np.zeros(len(beliefs))
        for point, drop in zip(self.points, self.heights - self.points @ corners, strict=True):
            held = np.flatnonzero(point)
            with np.errstate(over="ignore"):
                np.minimum(drops, drop * (beliefs[:, held] / point[held]).min(axis=1), out=drops)
        bounds: Floats = np.minimum(beliefs @ corners + drops, (beliefs @ self.informed.T).max(axis=1))
        return bounds


def solve_by_points(model: POMDP, clock: Clock, *, gap: float = 0.0, seed: int = 0) -> Solution:
    """Each round doubles the beliefs, until the gap, the time limit or a fixed amount of work is reached."""
    tables, rng = _Tables(model), np.random.default_rng(seed)
    states, symbols = len(model.start), len(tables.likelihood)
    best, stages = _blind(model, tables), list[_Stage]()
    beliefs = [model.start[None]] + [np.zeros((0, states))] * (model.horizon - 1)
    for count in (2**power for power in itertools.count()):
        clock.report(best.lower, best.upper)
        work = symbols * (count * (count + states) * states + states**2 * len(tables.symbols)) + count * _CALL
        too_much = model.horizon * (work + 20 * symbols * _CALL) > _WORK and math.isinf(clock.remaining)
        needed = 32 * count * (states + symbols) * model.horizon + 32 * count * symbols * states
        if best.gap <= max(gap, 1e-9 * abs(float(best.value))) or too_much or needed > limits.memory:
            break
        try:
            with deadline.enforced(clock):
                beliefs = _sampled(tables, beliefs, stages, (count + 1) // 2, rng)
                stages = _backed_up(model, tables, beliefs)
        except deadline.OutOfTime:
            break
        value, upper = float(stages[0].alphas[0] @ model.start), float(stages[0].heights[0])
        if value > best.value:
            best = Solution(_controller(model, stages), value, value, best.upper)
        best = dataclasses.replace(best, upper=max(best.value, min(best.upper, _raised(upper, model))))
    return best


def _raised(bound: float, model: POMDP) -> float:
    """By more than rounding can have taken from it."""
    return bound + 1e-14 * model.horizon * max(abs(bound), model.smallest_stake)


def _blind(model: POMDP, tables: _Tables) -> Solution:
    """The answer that needs no beliefs: one action throughout, below the best reward at every stage."""
    view, states = model.views[0], len(model.start)
    steps = model.discount * tables.transitions
    values, doubled = np.zeros((len(steps), states, 1)), tables.rewards.T[..., None]
    if states**2 * math.log2(model.horizon + 1) > 8 * states * model.horizon:
        for _ in range(model.horizon):
            values = doubled + steps @ values
    else:
        for digit in reversed(f"{model.horizon:b}"):
            values = doubled + steps @ values if digit == "1" else values
            doubled, steps = doubled + steps @ doubled, steps @ steps
    action = int((returns := values[..., 0] @ model.start).argmax())
    policy = Controller.of(
        view, one_hot(np.array([action]), view.actions), np.zeros((1, len(view.symbols)), int)
    )
    upper = _raised(float(tables.rewards.max() * (model.discount ** np.arange(model.horizon)).sum()), model)
    return Solution(policy, float(returns[action]), float(returns[action]), max(upper, returns[action]))


def _sampled(
    tables: _Tables, known: list[Floats], stages: list[_Stage], count: int, rng: np.random.Generator
) -> list[Floats]:
    """The known beliefs of each stage, and those of some episodes that follow either bound's best action."""
    found, beliefs = [known[0]], known[0].repeat(count, axis=0)
    for stage, earlier in enumerate(known[1:]):
        deadline.check()
        actions = rng.integers(len(tables.symbols), size=count)
        if stages:
            now = stages[stage]
            best = np.where(
                np.arange(count) % 2,
                (beliefs @ now.informed.T).argmax(axis=1),
                now.actions[(beliefs @ now.alphas.T).argmax(axis=1)],
            )
            actions = np.where(rng.random(count) < _EXPLORING, actions, best)
        for action in np.unique(actions):
            rows, likelihood = actions == action, tables.likelihood[tables.symbols[action]]
            arriving = beliefs[rows] @ tables.transitions[action]
            arriving *= likelihood[pick(arriving @ likelihood.T, rng.random(len(arriving)))]
            beliefs[rows] = arriving / arriving.sum(axis=1, keepdims=True)
        found.append(np.unique(np.concatenate([earlier, beliefs]), axis=0))
    return found


def _backed_up(model: POMDP, tables: _Tables, beliefs: list[Floats]) -> list[_Stage]:
    states, actions = tables.rewards.shape
    nothing = np.zeros((1, states))
    stages = [_Stage(nothing, np.zeros(0), np.zeros(0), nothing, nothing[:0], np.zeros(0))]
    for points in reversed(beliefs):
        later, count = stages[-1], len(points)
        alphas, heights = np.empty((actions, count, states)), points @ tables.rewards
        informed, following = (
            tables.rewards.T.copy(),
            np.zeros((count, len(tables.likelihood)), dtype=np.int64),
        )
        for action, symbols in enumerate(tables.symbols):
            deadline.check()
            steps, likelihood = model.discount * tables.transitions[action], tables.likelihood[symbols]
            arriving = ((points @ steps)[:, None] * likelihood).reshape(-1, states)
            following[:, symbols] = chosen = (arriving @ later.alphas.T).argmax(axis=1).reshape(count, -1)
            alphas[action] = (
                tables.rewards[:, action] + (later.alphas[chosen] * likelihood).sum(axis=1) @ steps.T
            )
            heights[:, action] += later.upper(arriving).reshape(count, -1).sum(axis=1)
            informed[action] += ((later.informed[:, None] * likelihood) @ steps.T).max(axis=0).sum(axis=0)
        best = np.einsum("aps,ps->pa", alphas, points).argmax(axis=1)
        kept, rows = np.unique(alphas[best, np.arange(count)], axis=0, return_index=True)
        stages.append(_Stage(kept, best[rows], following[rows], informed, points, heights.max(axis=1)))
    return stages[:0:-1]


def _controller(model: POMDP, stages: list[_Stage]) -> Controller:
    firsts = np.cumsum([len(stage.actions) for stage in stages])
    following = [stage.following + first for stage, first in zip(stages[:-1], firsts, strict=False)]
    choices = one_hot(np.concatenate([stage.actions for stage in stages]), model.actions[0])
    return Controller.of(model.views[0], choices, np.concatenate([stages[0].following[:0], *following]))
