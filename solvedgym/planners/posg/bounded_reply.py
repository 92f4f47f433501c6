"""Proven bounds on the best response to a machine at any horizon, and a policy that earns the lower one."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Machine
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.replies import HistoryReply
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP

_LISTING = 2**24  # bytes for listing beliefs, which pays where they are few or merge
_SWEEPS = 4  # of policy iteration
_EXPLORING = 1e-3  # so that every window has a belief


@dataclass(frozen=True)
class BoundedReply:
    policy: Policy
    lower: float  # exactly what `policy` earns
    upper: float  # no policy earns more
    delay: int | None  # of the upper bound; None where the best response is exact


def bounded_reply(model: ZeroSumPOSG, player: int, machine: Machine, work: float = 5e9) -> BoundedReply:
    """What `player` can earn against `machine`, in its own rewards, with private or public information.

    `work` counts multiplications, about 10⁹ a second. Raises TooLarge if the machine's moves do not fit.
    """
    with contextlib.suppress(OverBudget):
        listed = against_machine(model, player, machine, min(_LISTING, limits.memory))
        value, policy = HistoryReply(*listed).best()
        return BoundedReply(policy, value, value, None)
    with deadline.paused():
        from solvedgym.planners.posg.delay_proof import delay_bounds  # loads Numba

    pomdp = ReplyPOMDP(model, player, machine)
    lower, policy = window_reply(pomdp, work / 2)
    upper, delay, _ = min(delay_bounds(pomdp, work / 2))
    return BoundedReply(policy, lower, max(lower, upper), delay)


def window_reply(pomdp: ReplyPOMDP, work: float) -> tuple[float, Policy]:
    """A good window policy by policy iteration, and exactly what it earns."""
    stages, (actions, classes) = pomdp.stages, pomdp.classes.shares.shape
    pairs = sum(len(stage.rewards) for stage in stages)
    each = 2 * _SWEEPS * (sum(stage.moves.nnz for stage in stages[:-1]) / classes + 8 * actions * pairs)
    most = min(work / each, limits.memory / (64 * pairs + 64 * classes * len(stages)))
    length = max(1, int(math.log(max(most, 1), max(classes, 2))))
    rules = [np.full((classes ** min(t, length), actions), 1 / actions) for t in range(len(stages))]
    best = -math.inf, rules
    for _ in range(_SWEEPS):
        value, rules = _improved(pomdp, _occupancies(pomdp, rules))
        if value <= best[0]:
            break
        best = value, rules
    return best[0], pomdp.classes.controller(best[1])


def _occupancies(pomdp: ReplyPOMDP, rules: list[Floats]) -> list[Floats]:
    """For each stage, the chances as [pair][window]."""
    found, shares = [np.ones((1, 1))], pomdp.classes.shares
    for stage, rule, later in zip(pomdp.stages, rules, rules[1:], strict=False):
        deadline.check()
        played = ((1 - _EXPLORING) * rule + _EXPLORING / len(shares)) @ shares
        kept = len(later) // shares.shape[1]
        joint = found[-1].reshape(len(found[-1]), kept, -1).swapaxes(0, 1)
        flows = (joint @ played.reshape(kept, -1, shares.shape[1])).T  # [class][pair][kept part of a window]
        found.append(np.hstack([moves.T @ flow for moves, flow in zip(stage.by_class, flows, strict=True)]))
    return found


def _improved(pomdp: ReplyPOMDP, occupancies: list[Floats]) -> tuple[float, list[Floats]]:
    """The rules that are greedy at these occupancies, from the last stage to the first, and their return."""
    shares, rules = pomdp.model.discount * pomdp.classes.shares, []
    values: Floats = np.zeros(0)
    for stage in reversed(pomdp.stages):
        deadline.check()
        joint, totals = occupancies.pop(), stage.rewards[None]  # as [kept part of a window][pair][action]
        if stage.moves is not None:
            parts = np.split(values, shares.shape[1], axis=1)
            later = np.stack([moves @ part for moves, part in zip(stage.by_class, parts, strict=True)])
            totals = totals + np.tensordot(shares, later, 1).T
        worth = joint.T.reshape(len(totals), -1, len(joint)) @ totals
        best = worth.argmax(axis=2)
        values = totals[np.arange(len(totals))[:, None], :, best].reshape(best.size, -1).T
        rules.append(one_hot(best.ravel(), len(shares)))
    return float(values[0, 0]), rules[::-1]
