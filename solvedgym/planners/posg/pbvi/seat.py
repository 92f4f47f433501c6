"""The Solution for one player, at horizons too long for the best responses of `player_solution`."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import cast

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.solution import Solution
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Machine
from solvedgym.planners.posg.pbvi.delayed import DelayedReply
from solvedgym.planners.posg.pbvi.memory import LISTED_STAGES
from solvedgym.planners.posg.plans import machine_of
from solvedgym.planners.posg.player_solution import against_own_pair, opponent_name
from solvedgym.planners.posg.replies import reply_to_opponent

_WORK = 4e6  # multiplications for each second left, up to 50: a small share of the time


class GivenOpponent:
    """Faced before the search, so that it counts against the time limit and a refusal wastes nothing."""

    def __init__(self, model: ZeroSumPOSG, clock: Clock) -> None:
        self._model, self._exact = model, True
        self._value_of: Callable[[Machine], float]
        machine = machine_of(model.opposition(), model.views[1 - model.player])
        if machine is None:
            try:
                reply = reply_to_opponent(model)
            except TooLarge as error:
                raise TooLarge(
                    f"At horizon {model.horizon:,}, the best response to this opponent cannot be listed. "
                    "Solve with the default opponent, and score the policy with sg.evaluate."
                ) from error
            self._value_of, self._best = reply.value_of, reply.best()[0]
            return
        delayed = DelayedReply(model, model.player, machine)
        self._value_of = delayed.value_of
        if model.horizon <= LISTED_STAGES:
            with contextlib.suppress(TooLarge):
                self._best = reply_to_opponent(model).best()[0]
                return
        delay = delayed.longest_delay(_WORK * min(clock.remaining, 50), limits.memory / 4)
        self._best, self._exact = delayed.bound(delay), False

    def for_player(self, pair: Solution) -> Solution:
        """As `player_solution.seated`. Without an exact best response, the policy gives the lower bound."""
        game = against_own_pair(self._model, pair)
        try:
            value = self._value_of(cast(Machine, game.policy))
        except NotListable:
            raise TooLarge(
                "The policy reaches too many histories to be valued against this opponent. Solve with the "
                "default opponent, and score the policy with sg.evaluate."
            ) from None
        lower = self._best if self._exact else min(value, self._best)
        details = {**game.details, "game_lower": game.lower, "game_upper": game.upper}
        game = dataclasses.replace(game, opponent=opponent_name(self._model))
        return dataclasses.replace(game, value=value, lower=lower, upper=self._best, details=details)
