"""Regret and exploitability in zero-sum POSGs, from exact best responses."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from functools import cached_property

from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.returns.measure import Estimate, shortfall
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.solution import Score
from solvedgym.evaluation import pomdp
from solvedgym.evaluation.scoring import Sampling
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.pomdp import POMDP
from solvedgym.planners.posg.markov import loose_bounds
from solvedgym.planners.posg.pbvi.delayed import Abandoned, DelayedReply
from solvedgym.planners.posg.plans import machine_of
from solvedgym.planners.posg.replies import Reply, reply_to

_BOUND_WORK = 1e9  # multiplications: a few seconds
_LEAST_BYTES = 2**22  # bytes that are not worth refusing under any limit


class _Player:
    """A policy in a seat, and what the other seat can do against it, where that can be listed."""

    def __init__(self, model: ZeroSumPOSG, player: int, policy: Policy) -> None:
        self.model, self.player, self.policy = model, player, model.on_histories(player, policy)

    @cached_property
    def reply(self) -> Reply | None:
        with contextlib.suppress(NotListable, TooLarge):
            return reply_to(self.model, 1 - self.player, self.policy)
        return None

    @cached_property
    def _delayed(self) -> DelayedReply | None:
        """Against a machine, the best response has a bound even where it cannot be listed."""
        machine = machine_of(self.policy, self.model.views[self.player])
        if machine is not None:
            with contextlib.suppress(Abandoned):
                return DelayedReply(
                    self.model, 1 - self.player, machine, max(limits.memory / 2, _LEAST_BYTES)
                )
        return None

    @cached_property
    def best_response_value(self) -> float | None:
        """What the other's best response earns: exactly if there is a `reply`, and otherwise at most."""
        if self.reply is not None:
            return self.reply.best()[0]
        if self._delayed is not None:
            return self._delayed.bound(self._delayed.longest_delay(_BOUND_WORK, limits.memory / 4))
        return None

    def opponent_value(self, other: Policy) -> float | None:
        """What `other` earns against this policy."""
        if self.reply is not None:
            with contextlib.suppress(NotListable):
                return self.reply.value_of(other)
        machine = machine_of(other, self.model.views[1 - self.player])
        return None if machine is None or self._delayed is None else self._delayed.value_of(machine)


def score(
    model: ZeroSumPOSG, policy: Policy, sampling: Sampling, real: Callable[[], Estimate] | None = None
) -> Score:
    if isinstance(model, POMDP):
        return pomdp.score(model, policy, sampling)
    own, other = _Player(model, model.player, policy), _Player(model, 1 - model.player, model.opposition())
    result = _against(own, other, sampling, lambda: sampling.measure(model.process(), policy, real))
    if own.reply is None or own.best_response_value is None:
        return result
    try:
        game = model.equilibrium
    except TooLarge:
        return result
    game_value = float(-game.lower if model.player else game.upper)
    exploitability = shortfall(game_value, -own.best_response_value)
    return dataclasses.replace(
        result, exploitability=exploitability, slack=max(result.slack, float(game.gap))
    )


def exploiter(model: ZeroSumPOSG, policy: Policy, sampling: Sampling | None = None) -> Policy | None:
    """The best opponent found against `policy` in the model's seat, as a policy for the other seat.

    It is the exact best response where that can be listed.
    """
    reply = _Player(model, model.player, policy).reply
    return None if reply is None else model.playable(reply.best()[1])


def score_game(model: ZeroSumPOSG, policies: Mapping[str, Policy], sampling: Sampling) -> Score:
    """A pair's value and regret are player 0's. A lone policy plays the model's opponent."""
    if len(policies) == 1:
        ((agent, policy),) = policies.items()
        seat = AGENTS.index(agent)
        if seat != model.player and isinstance(model.opponent, Policy):
            raise InvalidModel(
                f"The given opponent sits in {agent}'s seat. Make the game with player={seat}."
            )
        own = model if seat == model.player else dataclasses.replace(model, player=seat)
        result = score(
            own,
            policy,
            sampling,
            lambda: sampling.played(agent, {AGENTS[1 - seat]: own.playable(own.opposition())}),
        )
    else:
        seat, (first, second) = 0, (_Player(model, player, policies[AGENTS[player]]) for player in (0, 1))
        result = _against(first, second, sampling, lambda: sampling.played(AGENTS[0]))
        if first.best_response_value is not None and second.best_response_value is not None:
            both = shortfall(second.best_response_value, -first.best_response_value)
            exact = first.reply is not None and second.reply is not None
            result = dataclasses.replace(result, exploitability=both, slack=0.0 if exact else both)
    return dataclasses.replace(result, values={AGENTS[seat]: result.value, AGENTS[1 - seat]: -result.value})


def _against(own: _Player, other: _Player, sampling: Sampling, otherwise: Callable[[], Estimate]) -> Score:
    value = None
    if sampling.may_list:
        # The reply to the scored policy is needed anyway; through it that policy is queried only once.
        lost = own.opponent_value(other.policy)
        value = other.opponent_value(own.policy) if lost is None else 0.0 - lost
    estimate = otherwise() if value is None else Estimate(value)
    if other.best_response_value is not None and other.reply is not None:
        return estimate.against(other.best_response_value, other.best_response_value)
    lower, upper = loose_bounds(own.model, own.player, isinstance(other.policy, UniformPolicy))
    lower = lower if estimate.episodes else max(lower, estimate.value)
    upper = upper if other.best_response_value is None else min(upper, other.best_response_value)
    return estimate.against(min(lower, upper), upper)
