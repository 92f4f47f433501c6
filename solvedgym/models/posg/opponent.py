"""The other seat, as the rules ask it for its next action."""

from itertools import accumulate

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.function_policy import ActionPolicy
from solvedgym.core.policy import Policy, UniformPolicy, remembers
from solvedgym.core.returns.queries import ask, repeatable
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.policies import Controller, StatePolicy
from solvedgym.models.posg.views import View

# Columns of a state. The history holds an event for each stage; with full information, only the latest.
STAGE, STATE, NODE, HISTORY = range(4)


class Opponent:
    """A planner's policy is read from its table. Any other is asked afresh, since it may be learning."""

    def __init__(self, policy: Policy, view: View) -> None:
        if view.full and isinstance(policy, ActionPolicy):
            policy = policy.stateless()
        self._policy, self._view = policy, view
        self._rng = np.random.default_rng(0)  # part of the interface; an opponent leaves it alone
        self._totals: dict[int, list[float]] = {}
        self.table: Floats | None = None
        self.following: Array | None = None  # [node][symbol], where the state carries a node
        self._by_state = False
        if isinstance(policy, Controller) and policy.fits(view):
            self.table, self.following = policy.choices, policy.following
        elif isinstance(policy, UniformPolicy) and policy.actions == view.actions:
            self.table = policy.probabilities(np.zeros((2, 0)))
        elif isinstance(policy, StatePolicy) and policy.fits(view):
            self.table = policy.choices.reshape(-1, view.actions)
            self._by_state = True
        self._remembers = remembers(policy)
        if policy.private_randomness or (self._remembers and view.full):
            raise InvalidModel("opponent must choose from its observation alone, with no hidden memory.")

    def choices(self, states: Array) -> Floats:
        """Its distribution over actions in each state."""
        if self.table is None:
            return self._asked(states, self._policy)
        rows = states[:, STAGE] * self._view.states + states[:, STATE] if self._by_state else states[:, NODE]
        chosen: Floats = self.table.take(rows, axis=0)
        return chosen

    def exact_choices(self, states: Array) -> Floats:
        """As `choices`, where one draw must not pass for the distribution. Raises NotListable."""
        return (
            self.choices(states) if self.table is not None else self._asked(states, repeatable(self._policy))
        )

    def totals_one(self, state: tuple[int, ...]) -> list[float]:
        """The running totals of `choices` in one state."""
        if self.table is None:
            return list(accumulate(self._asked(np.array([state]), self._policy)[0].tolist()))
        row = state[STAGE] * self._view.states + state[STATE] if self._by_state else state[NODE]
        if (totals := self._totals.get(row)) is None:
            totals = self._totals[row] = list(accumulate(self.table[row].tolist()))
        return totals

    def _asked(self, states: Array, policy: Policy) -> Floats:
        view, stages = self._view, states[:, STAGE]
        policy = repeatable(policy) if self._remembers else policy
        masks = np.ones((len(states), view.actions), dtype=np.int8)
        memory = policy.first_memory(len(states), self._rng)
        if view.full:
            return ask(policy, view.of_states(stages, states[:, STATE]), masks, memory, self._rng)[0]
        histories = np.append(view.of_event, -1)[states[:, HISTORY:]]
        # The history holds every earlier observation, so a memory is rebuilt from it.
        for stage in range(stages.max() if self._remembers else 0):
            seen = view.of_histories(stage, histories[:, :stage])
            later = ask(policy, seen, masks, memory, self._rng)[1]
            memory = np.where((stages > stage)[:, None], later, memory)
        return ask(policy, view.of_histories(stages, histories), masks, memory, self._rng)[0]
