"""Exact returns and best responses in the population, for policies that remember nothing.

Whoever parts meets someone new at once, so one agent among copies of another policy plays a chain of
partnerships that all begin alike. A partnership's state is its age and its latest two moves.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvedgym.models.errors import InvalidModel
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.restart.model import RestartGame
from solvedgym.models.restart.population import PopulationRules, View
from solvedgym.models.returns.queries import NotListable, ask, repeatable
from solvedgym.models.types import Floats

_MOST_CELLS = 2**23
_MOST_AGES = 2**12
_LEAST_ENDING = Fraction(1, 10**9)  # floats hold a smaller chance of ending too roughly


class Habits(NamedTuple):
    """A policy as tables over [rounds played together][own latest move * moves + the partner's]."""

    playing: Floats  # with a last axis of moves
    staying: Floats

    def equals(self, other: "Habits") -> bool:
        return np.array_equal(self.playing, other.playing) and np.array_equal(self.staying, other.staying)


class Partnerships:
    def __init__(self, model: RestartGame) -> None:
        if 1 - model.discount < _LEAST_ENDING:
            raise InvalidModel("A population cannot be scored within 1e-9 of discount 1. Lower the discount.")
        self._rules = rules = PopulationRules(model)
        self._model, self._discount = model, float(model.discount)
        # Later rounds weigh less than exp(-55), which no float can show.
        self._ages = min(rules.most_rounds + 1, 2 + 55 // (1 - model.discount))
        self._moves = rules.moves

    def habits(self, policy: Policy) -> Habits:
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
        return Habits(playing.reshape(self._ages, -1, moves), staying.reshape(self._ages, -1))

    def value(self, own: Habits, others: Habits) -> float:
        """The expected return of one agent whose partners all have the `others` habits."""
        return float(self._values(own, self._mirrored(others))[0, 0])

    def best_response(self, others: Habits) -> float:
        """The most that one agent can earn among them, by policy iteration. It may also just leave."""
        partner, values = self._mirrored(others), np.zeros((self._ages, self._moves**2))
        tolerance, first = 1e-13 * self._model.payoff_size / (1 - self._discount), True
        while True:
            kept = values > values[0, 0]
            parted = values[0, 0] + partner.staying * kept * (values - values[0, 0])
            later = np.concatenate((parted[1:], parted[-1:])).reshape(self._ages, self._moves, self._moves)
            worth = partner.playing @ (self._payoffs() + self._discount * later).transpose(0, 2, 1)
            playing = one_hot(worth.argmax(axis=2).ravel(), self._moves).reshape(worth.shape)
            values, before = self._values(Habits(playing, kept.astype(np.float64)), partner), values
            if not first and (values - before).max() <= tolerance:
                return float(values[0, 0])
            first = False

    def _payoffs(self) -> Floats:
        own, others = np.indices((self._moves, self._moves))
        return self._model.earned(own, others)

    def _mirrored(self, habits: Habits) -> Habits:
        """The same habits, indexed by the state as the other partner sees it."""
        swapped = np.arange(self._moves**2).reshape(self._moves, -1).T.ravel()
        return Habits(habits.playing[:, swapped], habits.staying[:, swapped])

    def _values(self, own: Habits, partner: Habits) -> Floats:
        """Each state's value, from what the partnership still earns and how many rounds it lasts."""
        discount, count, payoffs = self._discount, self._moves**2, self._payoffs().ravel()
        together, parts = own.staying * partner.staying, np.zeros((self._ages, count, 2))
        for age in reversed(range(self._ages)):
            chances = (own.playing[age][:, :, None] * partner.playing[age][:, None, :]).reshape(count, count)
            kept = together[min(age + 1, self._ages - 1)]
            now = np.column_stack((payoffs, np.ones(count)))
            if age == self._ages - 1:
                parts[age] = np.linalg.solve(np.eye(count) - discount * chances * kept, chances @ now)
            else:
                parts[age] = chances @ (now + discount * kept[:, None] * parts[age + 1])
        # Near a discount of 1 both parts are rounded alike, and so their ratio stays true.
        rate = parts[0, 0, 0] / parts[0, 0, 1]
        values: Floats = rate / float(1 - self._model.discount) + (parts[..., 0] - rate * parts[..., 1])
        return values
