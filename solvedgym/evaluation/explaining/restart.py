"""One member of the population among partners that all play alike, as a process of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvedgym.core.action_values import Seat
from solvedgym.core.errors import TooLarge
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.restart.model import RestartGame
from solvedgym.models.restart.population import PopulationRules, View, read_views
from solvedgym.planners.listed_values import ListedValues
from solvedgym.planners.restart.convention import member
from solvedgym.planners.restart.partnership import Partnerships, PolicyTables


def seat(model: RestartGame, given: Mapping[str, Policy], seconds: float) -> Seat:
    scored, missing = next(iter(given)), [agent for agent in model.agents if agent not in given]
    others: dict[str | None, Policy] = dict.fromkeys(missing, member(model)) if missing else {}
    partners = {id(policy): policy for policy in (*list(given.values())[1:], *others.values())}
    try:
        first, *rest = map(Partnerships(model).tables, partners.values())
        if not all(map(first.equals, rest)):
            raise NotListable
    except NotListable:
        raise TooLarge(
            "The best response is exact only among partners that all play one policy without memory. "
            "Give a policy for one agent, and leave the others to the convention."
        ) from None
    rules = _Member(model, first)
    return Seat(scored, ListedValues(rules, seconds), others, rules.read, rules)


class _Member(Process):
    """A state is a View. A round's outcome is twice the partner's move, plus 1 if the episode ends.

    When it is time to part, outcome 0 is that the partner stays.
    """

    cyclic = True

    def __init__(self, model: RestartGame, partner: PolicyTables) -> None:
        self._model, self._partner, self._rules = model, partner, PopulationRules(model)
        self.actions = self._rules.actions
        self.low, self.high = (
            np.zeros(self._rules.features, np.float32),
            np.ones(self._rules.features, np.float32),
        )

    def starts(self) -> tuple[Array, Floats]:
        return np.zeros((1, 4), dtype=np.int64), np.ones(1)

    def chances(self, states: Array, actions: Ints) -> Floats:
        parting, rounds, own, others = states.T
        place = np.minimum(rounds, len(self._partner.staying) - 1), others * self._rules.moves + own
        chances = np.kron(
            self._partner.playing[place], [float(self._model.discount), float(1 - self._model.discount)]
        )
        staying = self._partner.staying[place][parting == 1].clip(0, 1)
        chances[parting == 1] = 0
        chances[parting == 1, :2] = np.column_stack([staying, 1 - staying])
        return chances

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        rules, parting = self._rules, states[:, 0] == 1
        own, others, rounds = (
            rules.move(actions),
            outcomes // 2,
            np.minimum(states[:, 1] + 1, rules.most_rounds),
        )
        played = np.column_stack([np.ones_like(own), rounds, own, others])
        kept = states * [0, 1, 1, 1] * ((outcomes == 0) & ~rules.leaves(actions))[:, None]
        after = np.where(parting[:, None], kept, played)
        return after, self._model.earned(own, others) * ~parting, ~parting & (outcomes % 2 == 1)

    def observe(self, states: Array) -> Array:
        seen = self._rules.observe(View(False, *states.T[1:]))
        seen[:, 0] = states[:, 0]
        return seen

    def legal(self, states: Array) -> Array:
        return np.where(states[:, :1], self._rules.legal(True, 1), self._rules.legal(False, 1))

    def read(self, state: Any, observation: Array) -> tuple[int, ...]:
        parting, rounds, _ = read_views(observation[None], self._rules.moves)
        own, others = observation[1 : 1 + 2 * self._rules.moves].reshape(2, -1).argmax(axis=1)
        return int(parting[0]), rounds[0], own, others

    def situation(self, rules: Any, state: tuple[int, ...]) -> str:
        parting, rounds, own, others = state
        if not rounds:
            return "with a new partner"
        latest = f"{self._model.names[own]} against {self._model.names[others]}"
        count = f"{rounds:,}" + " or later" * (rounds == self._rules.most_rounds)
        return f"after {latest} in round {count} together; time to {'stay or leave' if parting else 'play'}"

    def action(self, rules: Any, state: tuple[int, ...], action: int) -> str:
        return str((*self._model.names, "stay", "leave")[action])
