"""Exact returns and best responses in the population, for policies that remember nothing.

Whoever parts meets someone new at once, so one agent among copies of another policy plays a chain of
partnerships that all begin alike. A partnership's state is its age and its latest two moves.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.types import Floats
from solvedgym.models.restart.model import RestartGame
from solvedgym.models.restart.population import PopulationRules, View

_ROUNDING = 1e-14
_MOST_CELLS = 2**23
_MOST_AGES = 2**12
_LEAST_ENDING = Fraction(1, 10**9)  # floats hold a smaller chance of ending too roughly


class PolicyTables(NamedTuple):
    """A policy as tables over [rounds played together][own latest move * moves + the partner's]."""

    playing: Floats  # with a last axis of moves
    staying: Floats

    def equals(self, other: "PolicyTables") -> bool:
        return np.array_equal(self.playing, other.playing) and np.array_equal(self.staying, other.staying)


class _Value(NamedTuple):
    """What a policy earns. The stakes are the same sums without signs, and so measure their rounding."""

    rate: float  # a round, on average
    bias: Floats  # by how much each state is worth more than a new partner
    rate_stake: float
    bias_stakes: Floats

    def matches(self, other: "_Value | None") -> bool:
        """Equal up to rounding. A payoff that the policy never meets has no say in that."""
        if other is None or abs(self.rate - other.rate) > _ROUNDING * self.rate_stake:
            return False
        return bool((np.abs(self.bias - other.bias) <= _ROUNDING * self.bias_stakes).all())


class Partnerships:
    def __init__(self, model: RestartGame) -> None:
        if 1 - model.discount < _LEAST_ENDING:
            raise InvalidModel("A population cannot be scored within 1e-9 of discount 1. Lower the discount.")
        self._rules = rules = PopulationRules(model)
        self._model, self._discount = model, float(model.discount)
        # Even the largest payoff, in a later round, weighs too little to show beside the smallest.
        decay = max(55, 40 + math.ceil(math.log(model.payoff_size or 1) - math.log(model.least_payoff_size)))
        self._ages = min(rules.most_rounds + 1, 2 + decay // (1 - model.discount))
        self._moves = rules.moves

    def tables(self, policy: Policy) -> PolicyTables:
        """Raises NotListable for a policy with memory or chance of its own, or for too large a table."""
        rules, rng, moves = self._rules, np.random.default_rng(0), self._moves
        too_large = self._ages > _MOST_AGES or self._ages * moves**3 > _MOST_CELLS
        if too_large or (policy := repeatable(policy)).first_memory(1, rng).size:
            raise NotListable
        rounds, own, others = np.indices((self._ages, moves, moves)).reshape(3, -1)

        def choices(parting: bool, begin: int) -> Floats:
            seen = rules.observe(View(parting, rounds[begin:], own[begin:], others[begin:]))
            return ask(policy, seen, rules.legal(parting, len(seen)), np.zeros((len(seen), 0)), rng)[0]

        actions = np.arange(rules.actions)
        playing = choices(False, 0) @ one_hot(rules.move(actions), moves)
        # Nobody is asked to part before a first round.
        staying = np.append(np.zeros(moves**2), choices(True, moves**2) @ ~rules.leaves(actions))
        return PolicyTables(playing.reshape(self._ages, -1, moves), staying.reshape(self._ages, -1))

    def value(self, own: PolicyTables, others: PolicyTables) -> float:
        """The expected return of one agent whose partners all have the `others` tables."""
        return self._value(own, self._mirrored(others)).rate / float(1 - self._model.discount)

    def best_response(self, others: PolicyTables) -> float:
        """The most that one agent can earn among them, by policy iteration. It may also just leave."""
        partner, bias = self._mirrored(others), np.zeros((self._ages, self._moves**2))
        before, seen = None, set()
        while True:
            parted = partner.staying * np.maximum(bias, 0)
            later = np.concatenate((parted[1:], parted[-1:])).reshape(self._ages, self._moves, self._moves)
            worth = partner.playing @ (self._payoffs() + self._discount * later).transpose(0, 2, 1)
            chosen, kept = worth.argmax(axis=2), bias > 0
            playing = one_hot(chosen.ravel(), self._moves).reshape(worth.shape)
            found = self._value(PolicyTables(playing, kept.astype(np.float64)), partner)
            # Only rounding can bring a policy back.
            if (policy := hash((chosen.tobytes(), kept.tobytes()))) in seen or found.matches(before):
                return found.rate / float(1 - self._model.discount)
            seen.add(policy)
            before, bias = found, found.bias

    def _payoffs(self) -> Floats:
        own, others = np.indices((self._moves, self._moves))
        return self._model.earned(own, others)

    def _mirrored(self, tables: PolicyTables) -> PolicyTables:
        """The same tables, indexed by the state as the other partner sees it."""
        swapped = np.arange(self._moves**2).reshape(self._moves, -1).T.ravel()
        return PolicyTables(tables.playing[:, swapped], tables.staying[:, swapped])

    def _value(self, own: PolicyTables, partner: PolicyTables) -> _Value:
        """From what each state's partnership still earns, how many rounds it lasts, and what is at stake."""
        from scipy import linalg  # a third of the time that a worker takes to start, and `Hazing` needs none

        discount, count, payoffs = self._discount, self._moves**2, self._payoffs().ravel()
        together, parts = own.staying * partner.staying, np.zeros((self._ages, count, 3))
        now = np.column_stack((payoffs, np.ones(count), np.abs(payoffs)))
        for age in reversed(range(self._ages)):
            chances = (own.playing[age][:, :, None] * partner.playing[age][:, None, :]).reshape(count, count)
            kept = together[min(age + 1, self._ages - 1)]
            if age == self._ages - 1:
                # The transpose needs no pivoting, which would mix in the payoffs of states never reached.
                factors = linalg.lu_factor((np.eye(count) - discount * chances * kept).T)
                parts[age] = linalg.lu_solve(factors, chances @ now, trans=1)
            else:
                parts[age] = chances @ (now + discount * kept[:, None] * parts[age + 1])
        earned, rounds, stakes = np.moveaxis(parts, 2, 0)
        # Near a discount of 1 both parts are rounded alike, and so their ratio stays true.
        rate, stake = earned[0, 0] / rounds[0, 0], stakes[0, 0] / rounds[0, 0]
        bias = earned - rate * rounds
        bias[0, 0] = 0
        return _Value(float(rate), bias, float(stake), stakes + stake * rounds)
