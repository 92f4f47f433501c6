"""Regret and exploitability in zero-sum POSGs.

Both come from best responses: exact where histories can be listed, bounded against a machine, and
otherwise learned from play, which gives only a floor.
"""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.process import pick
from solvedgym.core.returns.lower_bound import RISK
from solvedgym.core.returns.measure import Estimate, shortfall
from solvedgym.core.returns.queries import NotListable, ask
from solvedgym.core.returns.sampled import DEFAULT_EPISODES
from solvedgym.core.solution import Score
from solvedgym.evaluation import pomdp
from solvedgym.evaluation.exploiting import Exploiter, learned, sampled_floor
from solvedgym.evaluation.play.duels import on_the_rules, seated
from solvedgym.evaluation.scoring import Sampling
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.opponent import HISTORY
from solvedgym.models.posg.policies import Machine
from solvedgym.models.posg.pomdp import POMDP
from solvedgym.planners import cache
from solvedgym.planners.posg.bounded_reply import bounded_reply
from solvedgym.planners.posg.markov import loose_bounds
from solvedgym.planners.posg.pbvi.delayed import Abandoned, DelayedReply
from solvedgym.planners.posg.plans import machine_of
from solvedgym.planners.posg.replies import Reply, reply_to

_BOUND_WORK = 3e9  # multiplications: a few seconds
_LEAST_BYTES = 2**22  # bytes that are not worth refusing under any limit
_SHORT, _LONG_LISTING = 16, 2**26  # past that horizon, beliefs that outgrow these bytes will hardly end
_MOST_HISTORIES = 1e8  # of both players together: past any listing


class _Response(NamedTuple):
    """What is proven of the best response's return. Where it is exact, both bounds are that."""

    lower: float | None = None
    upper: float | None = None
    listed: bool = False


class _Player:
    """A policy in a seat, and what the other seat can do against it."""

    def __init__(self, model: ZeroSumPOSG, player: int, policy: Policy) -> None:
        self.model, self.player, self.policy = model, player, model.on_histories(player, policy)
        self.exploiter: Policy | None = None  # what earns `response.lower`

    @cached_property
    def reply(self) -> Reply | None:
        budget = limits.memory if self.model.horizon <= _SHORT else min(_LONG_LISTING, limits.memory)
        with contextlib.suppress(NotListable, TooLarge):
            return reply_to(self.model, 1 - self.player, self.policy, budget)
        return None

    @cached_property
    def _machine(self) -> Machine | None:
        view = self.model.views[self.player]
        return None if view.full else machine_of(self.policy, view)

    @cached_property
    def _delayed(self) -> DelayedReply | None:
        if self._machine is not None:
            with contextlib.suppress(Abandoned):
                budget = max(limits.memory / 2, _LEAST_BYTES)
                return DelayedReply(self.model, 1 - self.player, self._machine, budget)
        return None

    @cached_property
    def response(self) -> _Response:
        if self.reply is not None:
            value, self.exploiter = self.reply.best()
            return _Response(value, value, listed=True)
        if self._machine is not None:
            with contextlib.suppress(TooLarge):
                found = bounded_reply(self.model, 1 - self.player, self._machine, _BOUND_WORK)
                self.exploiter = found.policy
                return _Response(found.lower, max(found.lower, min(found.upper, self._planners_bound())))
        if self._delayed is not None:  # it needs less memory
            delay = self._delayed.longest_delay(_BOUND_WORK, limits.memory / 4)
            return _Response(upper=min(self._delayed.bound(delay), self._planners_bound()))
        return _Response()

    def _planners_bound(self) -> float:
        """If the policy is one of the default pair, its planner's bound on the best response."""
        pair = vars(self.model).get("equilibrium") or cache.recall(self.model.fingerprint)
        if pair is None or pair.policies[AGENTS[self.player]] is not self.policy:
            return math.inf
        return float(pair.upper if self.player else -pair.lower)

    def opponent_value(self, other: "_Player") -> float | None:
        """What `other` earns against this policy, where that is exact."""
        if self.response.listed and self.reply is not None:
            with contextlib.suppress(NotListable):
                return self.reply.value_of(other.policy)
        if self._machine is None or other._machine is None or self._delayed is None:
            return None
        return self._delayed.value_of(other._machine)


def score(
    model: ZeroSumPOSG, policy: Policy, sampling: Sampling, real: Callable[[], Estimate] | None = None
) -> Score:
    if isinstance(model, POMDP):
        return pomdp.score(model, policy, sampling)

    def measured() -> Estimate:
        hopeless = sampling.may_list and _has_too_many_histories(model, policy)
        chosen = dataclasses.replace(sampling, episodes=DEFAULT_EPISODES) if hopeless else sampling
        return chosen.measure(model.process(), policy, real)

    own = _Player(model, model.player, policy)
    result = _against(own, _opponent(model), sampling, measured)
    return _with_exploitability(result, [own], *_game_value(model), sampling)


def score_game(model: ZeroSumPOSG, policies: Mapping[str, Policy], sampling: Sampling) -> Score:
    """A pair's value and regret are player 0's. A lone policy plays the model's opponent."""
    if len(policies) == 1:
        ((agent, policy),) = policies.items()
        seat = AGENTS.index(agent)
        if seat != model.player and isinstance(model.opponent, Policy):
            raise InvalidModel(
                f"The given opponent sits in {agent}'s seat. Make the game with player={seat}."
            )
        own = model if seat == model.player else _other_seat(model)
        result = score(
            own,
            policy,
            sampling,
            lambda: sampling.played(agent, {AGENTS[1 - seat]: seated(own, own.opposition())}),
        )
    else:
        seat, (first, second) = 0, (_Player(model, player, policies[AGENTS[player]]) for player in (0, 1))
        result = _against(first, second, sampling, lambda: sampling.played(AGENTS[0]))
        result = _with_exploitability(result, [first, second], 0.0, 0.0, sampling)  # the values cancel
    return dataclasses.replace(result, values={AGENTS[seat]: result.value, AGENTS[1 - seat]: -result.value})


def exploiter(model: ZeroSumPOSG, policy: Policy, sampling: Sampling | None = None) -> Policy:
    """The best opponent found against `policy` in the model's seat, as a policy for the other seat.

    It is the exact best response where that can be listed. An agent that can only be played needs `sampling`.
    """
    own = _Player(model, model.player, policy)
    if own.response.lower is not None and own.exploiter is not None:
        return model.playable(own.exploiter)
    with contextlib.ExitStack() as exits:
        return model.playable(_learned([own], sampling, exits)[0].policy)


def _other_seat(model: ZeroSumPOSG) -> ZeroSumPOSG:
    """The same model each time, so that what is remembered of it lasts."""
    results = cache.results_of(model)
    if "other seat" not in results:
        results["other seat"] = dataclasses.replace(model, player=1 - model.player)
    other: ZeroSumPOSG = results["other seat"]
    return other


def _opponent(model: ZeroSumPOSG) -> _Player:
    """The other seat. A default or uniform opponent never changes, so its best response is found once."""
    other = _Player(model, 1 - model.player, model.opposition())
    if isinstance(model.opponent, str):
        results, name = cache.results_of(model), f"best response within {limits.memory} bytes"
        other.response = results[name] = results.get(name) or other.response
    return other


def _against(own: _Player, other: _Player, sampling: Sampling, otherwise: Callable[[], Estimate]) -> Score:
    value = None
    if sampling.may_list:
        # The reply to the scored policy is needed anyway; through it that policy is queried only once.
        lost = own.opponent_value(other)
        value = other.opponent_value(own) if lost is None else 0.0 - lost
    estimate = otherwise() if value is None else Estimate(value)
    lower, upper, _ = other.response
    if lower is None or upper is None:
        lower, loose = loose_bounds(own.model, own.player, isinstance(other.policy, UniformPolicy))
        upper = loose if upper is None else min(upper, loose)
    if lower < upper and not estimate.episodes:
        lower = max(lower, estimate.value)
    return estimate.against(min(lower, upper), upper)


def _game_value(model: ZeroSumPOSG) -> tuple[float, float]:
    """Bounds for the model's seat. Past every planner's reach, they are what random play guarantees."""
    results, name = cache.results_of(model), f"game's value within {limits.memory} bytes"
    if name not in results:
        try:
            lower, upper = float(model.equilibrium.lower), float(model.equilibrium.upper)
        except TooLarge:
            lower, upper = loose_bounds(model, 0, False)[0], -loose_bounds(model, 1, False)[0]
        results[name] = (-upper, -lower) if model.player else (lower, upper)
    bounds: tuple[float, float] = results[name]
    return bounds


def _with_exploitability(
    result: Score, players: Sequence[_Player], lower: float, upper: float, sampling: Sampling
) -> Score:
    """Exploitability is the game's value, between `lower` and `upper`, plus what the best responses earn."""
    floor = lower + sum(each.response.lower or 0.0 for each in players)
    unknown = [each for each in players if each.response.lower is None]
    if unknown and sampling.duels is None:  # this score only checks another, which has the floor
        floor = 0.0
    elif unknown:
        with contextlib.ExitStack() as exits:
            floor = sampled_floor(_learned(unknown, sampling, exits), floor)
        result = dataclasses.replace(result, confidence=min(result.confidence, 1 - RISK))
    floor = max(0.0, floor)
    uppers = [each.response.upper for each in players if each.response.upper is not None]
    if len(uppers) < len(players):
        return dataclasses.replace(result, exploitability_floor=floor)
    ceiling = max(0.0, shortfall(upper, -sum(uppers)))
    floor, exact = min(floor, ceiling), all(each.response.listed for each in players)
    slack = max(result.slack, upper - lower if exact else ceiling - floor)
    return dataclasses.replace(result, exploitability=ceiling, exploitability_floor=floor, slack=slack)


def _learned(
    players: Sequence[_Player], sampling: Sampling | None, exits: contextlib.ExitStack
) -> list[Exploiter]:
    """An exploiter for each player. They can go on playing until `exits` closes."""
    model, episodes = players[0].model, None if sampling is None else sampling.episodes
    if sampling is None or sampling.in_batches or sampling.duels is None:
        rng = np.random.default_rng(0) if sampling is None else sampling.rng
        plays = [
            functools.partial(on_the_rules, model, each.player, model.playable(each.policy), rng)
            for each in players
        ]
    else:
        duels = exits.enter_context(sampling.duels())
        plays = [functools.partial(duels.play, model, each.player) for each in players]
    return [learned(model, each.player, play, episodes) for each, play in zip(players, plays, strict=True)]


def _has_too_many_histories(model: ZeroSumPOSG, policy: Policy) -> bool:
    """Whether each of a few episodes branches so often that listing them all would only waste time.

    The product of the numbers of branches along a path estimates the size of a tree: Knuth, "Estimating
    the Efficiency of Backtrack Programs". With full information histories merge, so it says nothing.
    """
    if model.information == "full" or policy.private_randomness:
        return False
    seat, rng, sizes = model.process(), np.random.default_rng(0), np.ones(4)
    states, memory = seat.first(rng.random(len(sizes))), policy.first_memory(len(sizes), rng)
    for stage in range(model.horizon - 1):
        choices, memory = ask(policy, seat.observe(states), seat.legal(states), memory, rng)
        actions = pick(choices, rng.random(len(sizes)))
        try:
            chances = seat.chances(states, actions)
        except NotListable:
            return True
        paths, outcomes = np.nonzero(chances)
        events = seat.advance(states[paths], actions[paths], outcomes)[0][:, HISTORY + stage]
        sizes *= np.count_nonzero(choices, axis=1) * np.bincount(np.unique([paths, events], axis=1)[0])
        if sizes.min() > _MOST_HISTORIES:
            return True
        sizes = np.minimum(sizes, 2 * _MOST_HISTORIES)
        states = seat.advance(states, actions, pick(chances, rng.random(len(sizes))))[0]
    return False
