"""In a zero-sum POSG: the scored seat's action values, and the opponent that takes most from it."""

import contextlib
import dataclasses
from collections.abc import Mapping

from solvedgym.core.action_values import ActionValues, Seat
from solvedgym.core.errors import TooLarge
from solvedgym.core.policy import Policy
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.visits import Visits
from solvedgym.evaluation.play.loops import Agent
from solvedgym.evaluation.posg import exploiter
from solvedgym.evaluation.scoring import Sampling
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.pomdp import POMDP
from solvedgym.planners.action_values import values_of


def seat(model: ZeroSumPOSG, policies: Mapping[Agent, Policy], seconds: float) -> Seat:
    own = _seated(model, policies)
    values = values_of(own, seconds)
    if len(policies) == 2:
        return Seat(own.agent, values, {})
    return Seat(own.agent, values, {AGENTS[1 - own.player]: own.playable(own.opposition())})


def exploit(
    model: ZeroSumPOSG, policies: Mapping[Agent, Policy], sampling: Sampling
) -> tuple[Policy | None, tuple[ActionValues, Visits] | None]:
    """What the exploiter gains over the present opponent is that opponent's regret against the policy."""
    if isinstance(model, POMDP):
        return None, None
    own, gains = _seated(model, policies), None
    policy = policies[None] if None in policies else policies[own.agent]
    with contextlib.suppress(NotListable, TooLarge):
        values = values_of(dataclasses.replace(own, player=1 - own.player, opponent=policy))
        gains = values, values.visits(own.opposition())
    return exploiter(own, policy, sampling), gains


def _seated(model: ZeroSumPOSG, policies: Mapping[Agent, Policy]) -> ZeroSumPOSG:
    """The game from the scored seat, which in a pair is player 0's."""
    if len(policies) == 2:
        return dataclasses.replace(model, player=0, opponent=policies[AGENTS[1]])
    (agent,) = policies
    return model if agent in (None, model.agent) else dataclasses.replace(model, player=1 - model.player)
