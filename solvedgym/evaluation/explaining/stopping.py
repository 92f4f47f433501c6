"""The walker against a given stopper, and the stopper against the best walker, as processes of their own."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from solvedgym.core.action_values import Seat
from solvedgym.core.errors import TooLarge
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import AdversarialStopping
from solvedgym.models.stopping.outcomes import listed_lassos, stopper_payoffs
from solvedgym.models.stopping.rules import LassoWalk, Route
from solvedgym.models.stopping.stopper import STOPPER, WALKER, Stopper
from solvedgym.planners.action_values import values_of
from solvedgym.planners.dispatch import plan
from solvedgym.planners.listed_values import ListedValues
from solvedgym.planners.stopping.policies import WorstStopper


def seat(model: AdversarialStopping, policies: Mapping[str, Policy], seconds: float) -> Seat:
    if WALKER not in policies:
        walker = plan(model).policy
        rules = _Stopping(model, listed_lassos(model.process(), walker)[0][0])
        values = ListedValues(rules, seconds)
        return Seat(STOPPER, values, {WALKER: walker}, lambda position, _: position.times or (-1,), rules)
    stopper, walk = policies.get(STOPPER, WorstStopper(model)), model.process()
    worst = isinstance(stopper, WorstStopper) and stopper.answers(model)
    found = values_of(model, seconds) if worst else ListedValues(_Answered(model, stopper), seconds / 50)
    others: dict[str | None, Policy] = {} if STOPPER in policies else {STOPPER: stopper}
    return Seat(WALKER, found, others, lambda position, _: walk.row(position.route))


def exploit(model: Model, policies: Mapping[Any, Policy], sampling: Any) -> tuple[Policy | None, None]:
    """Only the walker has one exploiter whatever it plays."""
    if isinstance(model, AdversarialStopping) and policies.keys() != {STOPPER}:
        return WorstStopper(model), None
    return None, None


class _Answered(LassoWalk):
    def __init__(self, model: AdversarialStopping, stopper: Policy) -> None:
        super().__init__(model.graph, model.mean_time)
        self._rules, self._stopper = Stopper(model.graph, model.mean_time), stopper

    def _value(self, key: Hashable, route: Route) -> float:
        try:
            payoffs = stopper_payoffs(self._rules, self._stopper, [Lasso.closing(self.graph, route.edges)])
        except NotListable:
            raise TooLarge("There is no exact best response to a stopper that can only be played.") from None
        self._values[key] = float(payoffs[0])
        return self._values[key]


class _Stopping(Process):
    """A state is the early time, or -1 until that is named."""

    def __init__(self, model: AdversarialStopping, lasso: Lasso) -> None:
        self._rules, self._lasso = Stopper(model.graph, model.mean_time), lasso
        self.actions, self.low, self.high = self._rules.actions, self._rules.low, self._rules.high
        self.most_steps = 2

    def starts(self) -> tuple[Array, Floats]:
        return np.full((1, 1), -1), np.ones(1)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        rules, moves = self._rules, list(zip(self._early(states), actions.tolist(), strict=True))
        after = [rules.early(action) if early is None else early for early, action in moves]
        paid = [
            0 if early is None else -self._lasso.stopped(early, rules.late(action), rules.mean_time)
            for early, action in moves
        ]
        return np.array(after)[:, None], np.array(paid, dtype=np.float64), states[:, 0] >= 0

    def observe(self, states: Array) -> Array:
        return np.array([self._rules.observe(self._lasso, early) for early in self._early(states)])

    def legal(self, states: Array) -> Array:
        return np.array(list(map(self._rules.legal, self._early(states))))

    def _early(self, states: Array) -> list[int | None]:
        return [None if early < 0 else early for early in states[:, 0].tolist()]

    def situation(self, rules: Any, state: tuple[int]) -> str:
        return (
            "naming the early time"
            if state[0] < 0
            else f"naming the late time, after {state[0]} as the early one"
        )

    def action(self, rules: Any, state: tuple[int], action: int) -> str:
        return "never" if action == self._rules.never else f"time {action}"
