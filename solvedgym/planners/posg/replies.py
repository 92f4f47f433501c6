"""Best responses: the one-player problem left once the other's policy is fixed. They prove all bounds."""

import contextlib
from dataclasses import dataclass

import numpy as np

from solvedgym.core.deadline import OutOfTime
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.markov import MarkovReply, table_of
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.payoff import payoff_of, refuse
from solvedgym.planners.posg.plans import machine_of, plan_of

_QUICK = 2**23  # bytes: a listing this small costs less than building the whole payoff


@dataclass(frozen=True, eq=False)
class HistoryReply:
    histories: Histories
    gains: Floats

    def best(self) -> tuple[float, Policy]:
        """The exact best response, and what it earns."""
        value, actions = self.histories.best_reply(self.gains)
        return value, self.histories.controller(one_hot(actions, self.histories.view.actions))

    def value_of(self, policy: Policy) -> float:
        return float(np.vdot(plan_of(policy, self.histories), self.gains))


Reply = HistoryReply | MarkovReply


def reply_to(model: ZeroSumPOSG, player: int, other: Policy, budget: float | None = None) -> Reply:
    """What `player` faces against `other`, in its own rewards. Raises NotListable or TooLarge.

    `budget` is the bytes for listing beliefs against a machine; by default, the memory limit.
    """
    if model.information == "full":
        return MarkovReply(model, player, table_of(model, 1 - player, other))
    machine = machine_of(other, model.views[1 - player])
    if machine is None:
        return _through_payoff(model, player, other)
    if model.information == "private":
        with contextlib.suppress(OverBudget):
            return HistoryReply(*against_machine(model, player, machine, min(_QUICK, limits.memory)))
        with contextlib.suppress(TooLarge, OutOfTime):
            return _through_payoff(model, player, machine)
    try:
        return HistoryReply(*against_machine(model, player, machine, budget or limits.memory))
    except OverBudget as over_budget:
        refuse(model, over_budget, "A best response in", "A policy can still be scored by sampling.")


def _through_payoff(model: ZeroSumPOSG, player: int, other: Policy) -> HistoryReply:
    payoff = payoff_of(model)
    plan = plan_of(other, payoff.histories[1 - player])
    return HistoryReply(payoff.histories[player], payoff.gains(player, plan))


def guarantee(model: ZeroSumPOSG, player: int, policy: Policy) -> float:
    """What a policy earns against its own worst opponent."""
    return -reply_to(model, 1 - player, policy).best()[0]


def reply_to_opponent(model: ZeroSumPOSG) -> Reply:
    """What the model's own seat faces."""
    try:
        return reply_to(model, model.player, model.opposition())
    except NotListable:
        raise TooLarge(
            "The opponent draws its actions itself or reaches too many histories, so it has no exact best "
            "response. Give it as an sg.Policy with probabilities, or shorten the horizon."
        ) from None
