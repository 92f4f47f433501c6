"""Action values against a fixed opponent, from what the player itself has seen."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from solvedgym.core.action_values import ActionValues
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.returns.exact import stepwise_play
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.visits import Visits, from_steps
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.opponent import HISTORY, STAGE, STATE
from solvedgym.planners.posg import markov
from solvedgym.planners.posg.beliefs import against_machine
from solvedgym.planners.posg.factored_payoff import FactoredPayoff
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.own_view import NODE, SYMBOLS, OwnHistories, SeenStates
from solvedgym.planners.posg.payoff import payoff_of, refuse
from solvedgym.planners.posg.plans import machine_of, plan_of
from solvedgym.planners.posg.sparse_payoff import sparse_payoff

_BYTES_A_SECOND = 2**27
_MOST_HISTORIES = 200_000  # told apart one by one; past that, equivalent ones count as one situation


def action_values(model: ZeroSumPOSG, seconds: float) -> ActionValues:
    budget = min(limits.memory, seconds * _BYTES_A_SECOND)
    try:
        if model.information == "full":
            return StateValues(model)
        return HistoryValues(model, *_gains_and_chances(model, budget))
    except NotListable:
        raise TooLarge(
            "The opponent draws its actions itself or reaches too many histories, so there are no exact "
            "action values. Give it as an sg.Policy with probabilities, or shorten the horizon."
        ) from None
    except OverBudget as over_budget:
        refuse(model, over_budget, "Finding action values in", "sg.evaluate still scores a policy here.")


def _gains_and_chances(model: ZeroSumPOSG, budget: float) -> tuple[Histories, Floats, Floats]:
    """A node's chance is its gain in a game that pays 1 at every stage, which has the same nodes."""
    player, other = model.player, model.opposition()
    unit = dataclasses.replace(model, rewards=np.full_like(model.rewards, 1 - 2 * player), discount=1)
    machine = machine_of(other, model.views[1 - player])
    other_is_idle = model.actions[1 - player] == 1

    def by_beliefs(budget: float) -> tuple[Histories, Floats, Floats]:
        assert machine is not None
        histories, gains = against_machine(model, player, machine, budget)
        return histories, gains, against_machine(unit, player, machine, budget)[1][:, 0]

    if machine is not None and (model.information == "public" or other_is_idle):
        return by_beliefs(budget)
    if machine is not None:
        with contextlib.suppress(OverBudget):
            return by_beliefs(min(budget, 2**23))
    try:
        if budget < limits.memory and FactoredPayoff(model).bytes_needed(model.horizon) > budget:
            payoff: Any = sparse_payoff(model, budget)
        else:
            payoff = payoff_of(model)
    except (TooLarge, OverBudget):
        if machine is None:
            raise
        return by_beliefs(budget)
    plan = plan_of(other, payoff.histories[1 - player])
    counting = FactoredPayoff(unit) if isinstance(payoff, FactoredPayoff) else sparse_payoff(unit, np.inf)
    return payoff.histories[player], payoff.gains(player, plan), counting.gains(player, plan)[:, 0]


class HistoryValues(ActionValues):
    hides_state = True

    def __init__(self, model: ZeroSumPOSG, histories: Histories, gains: Floats, chances: Floats) -> None:
        self._own = OwnHistories(model, histories, gains, chances)
        super().__init__(self._own)
        self._histories, self._chances, view = histories, chances, histories.view
        self._symbols = view.of_event.tolist()
        totals, best = gains.copy(), np.zeros(len(gains))
        by_action = one_hot(view.action_of, view.actions)
        for now in reversed(list(histories.stages())):
            if now.start < len(histories.following):
                totals[now] += (histories.factors[now] * best[histories.following[now]]) @ by_action
            best[now] = totals[now].max(axis=1)
        # Against this opponent a node without chance is never met.
        self._table = np.divide(totals, chances[:, None], np.zeros_like(totals), where=chances[:, None] > 0)

    def at(self, situations: Array) -> Floats:
        return self._table.take(situations[:, NODE], axis=0)

    def of(self, states: Array) -> Floats:
        return self._table.take(self._nodes(states), axis=0)

    def _nodes(self, states: Array) -> Array:
        following, symbols = self._histories.following, self._histories.view.of_event
        nodes, stages = np.zeros(len(states), dtype=np.int64), states[:, STAGE]
        for stage in range(min(stages.max(), self._own.model.horizon - 1)):
            places = nodes * following.shape[1] + symbols.take(states[:, HISTORY + stage])
            nodes = np.where(stages > stage, following.take(places, mode="clip"), nodes)
        return nodes

    def situations(self, states: Array) -> Array:
        seen = np.append(self._histories.view.of_event, -1)[states[:, HISTORY:]]
        return np.column_stack([states[:, STAGE], self._nodes(states), seen]).astype(self._dtype)

    def situation(self, state: Any) -> Sequence[int]:
        seen = [-1 if event < 0 else self._symbols[event] for event in state[HISTORY:]]
        return state[STAGE], self._node(state), *seen

    def of_one(self, state: Any) -> Floats:
        values: Floats = self._table[self._node(state)]
        return values

    def _node(self, state: Any) -> int:
        node, following, symbols = 0, self._histories.following.item, self._symbols
        for event in state[HISTORY : HISTORY + state[STAGE]]:
            node = following(node, symbols[event])
        return node

    def visits(self, policy: Policy) -> Visits:
        policy = self._own.model.on_histories(self._own.model.player, policy)
        with contextlib.suppress(NotListable):
            return from_steps(self._by_history(policy), self.gaps)
        plays = plan_of(policy, self._histories) * self._chances[:, None]
        return from_steps(self._by_node(plays), self.gaps)

    def _by_history(self, policy: Policy) -> Iterator[tuple[Array, Floats]]:
        for situations, plays in stepwise_play(self._own, policy):
            yield situations, plays
            if len(situations) > _MOST_HISTORIES / 4 and situations[0, STAGE] < self._own.model.horizon - 1:
                raise NotListable

    def _by_node(self, plays: Floats) -> Iterator[tuple[Array, Floats]]:
        """Each node that is met, under a history that leads to it by the likeliest last step."""
        histories, situations = self._histories, self._own.starts()[0]
        for stage in range(self._own.model.horizon):
            nodes = situations[:, NODE]
            yield situations, plays[nodes]
            if stage < self._own.model.horizon - 1:
                flows = plays[nodes][:, histories.view.action_of] * self._own.symbol_chances(nodes)
                which, symbols = np.nonzero(flows)
                order = np.argsort(-flows[which, symbols], kind="stable")
                reached = histories.following[nodes[which], symbols][order]
                reached, first = np.unique(reached, return_index=True)
                situations = situations[which[order[first]]]
                situations[:, STAGE], situations[:, NODE] = stage + 1, reached
                situations[:, SYMBOLS + stage] = symbols[order[first]]


class StateValues(ActionValues):
    """With full information."""

    def __init__(self, model: ZeroSumPOSG) -> None:
        other = markov.table_of(model, 1 - model.player, model.opposition())
        markov.require_tables(model)
        super().__init__(SeenStates(model, other))
        self._table = np.empty((*other.shape[:2], model.actions[model.player]))
        later, totals = (
            np.zeros(len(model.start)),
            functools.partial(markov.action_values, model, model.player),
        )
        for stage in reversed(range(model.horizon)):
            values = np.einsum("xab,xb->xa", totals(later), other[stage])
            self._table[stage], later = values * model.discount**stage, values.max(axis=1)

    def at(self, situations: Array) -> Floats:
        values: Floats = self._table[situations[:, STAGE], situations[:, STATE]]
        return values

    def situations(self, states: Array) -> Array:
        return states[:, : STATE + 1]

    def situation(self, state: Any) -> Sequence[int]:
        return state[STAGE], state[STATE]

    def of_one(self, state: Any) -> Floats:
        values: Floats = self._table[state[STAGE], state[STATE]]
        return values
