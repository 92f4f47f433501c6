"""Exact returns of policies without memory, in ways that reach further than the general one."""

import contextlib
import math

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy, remembers
from solvedgym.core.process import Process
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.returns.queries import NotListable, ask
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.process.model import Registered
from solvedgym.models.process.tabular import TabularMDP

_MOST_PRODUCTS = 2**33  # about ten seconds


def quick_return(
    model: Model, policy: Policy, episodes: int | None, rng: np.random.Generator
) -> Estimate | None:
    if episodes is None and not policy.private_randomness and not remembers(policy):
        with contextlib.suppress(NotListable, TooLarge):
            if isinstance(model, TabularMDP):
                return Estimate(_pushed_forward(model, policy))
            if isinstance(model, Registered) and model.process().recurs:
                return Estimate(listed_return(model.process(), policy, Clock()))
    return None


def listed_return(process: Process, policy: Policy, clock: Clock) -> float:
    """From the states that the policy reaches, which may recur. Raises TooLarge and OutOfTime."""
    from solvedgym.models.process.graph import list_states
    from solvedgym.planners.process.values import NeverEnds, optimum

    graph = list_states(_Played(process, policy), clock)
    try:
        return float(graph.start @ optimum(graph, clock).values)
    except NeverEnds as error:
        cause = f"advance never ends an episode that comes to state {error.state}"
        raise InvalidModel(
            f"This policy has no expected return, since its play may never end: {cause}."
        ) from None


class _Played(Process):
    """A process with one action, in which the policy's choice is part of the chance outcome."""

    actions, low, high = 1, np.zeros(1, np.int8), np.zeros(1, np.int8)

    def __init__(self, process: Process, policy: Policy) -> None:
        self._process, self._policy, self.most_steps = process, policy, process.most_steps

    def starts(self) -> tuple[Array, Floats]:
        return self._process.starts()

    def chances(self, states: Array, actions: Ints) -> Floats:
        choices = _choices(self._process, self._policy, states)
        rows, played = np.nonzero(choices)
        chances = self._process.chances(states.take(rows, axis=0), played)
        table = np.zeros((len(states), chances.shape[1], choices.shape[1]))
        table[rows, :, played] = chances * choices[rows, played, None]
        return table.reshape(len(states), math.prod(table.shape[1:]))

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        outcomes, played = np.divmod(outcomes, self._process.actions)
        return self._process.advance(states, played, outcomes)

    def observe(self, states: Array) -> Array:
        return np.zeros((len(states), 1), np.int8)


def _pushed_forward(model: TabularMDP, policy: Policy) -> float:
    """One product a step moves the distribution of the state."""
    process, reach, total = model.process(), model.start / model.start.sum(), 0.0
    if model.horizon * (model.moves.size + len(reach) * process.low.nbytes) > _MOST_PRODUCTS:
        raise NotListable
    for step in range(model.horizon):
        here, flows = np.flatnonzero(reach), np.zeros(model.rewards.shape)
        states = np.column_stack([here, np.full(len(here), step)])
        flows[here] = reach[here, None] * _choices(process, policy, states)
        total += model.discount**step * float(np.vdot(flows, model.rewards))
        reach = flows.ravel() @ model.moves
    return total


def _choices(process: Process, policy: Policy, states: Array) -> Floats:
    rng = np.random.default_rng(0)  # part of the interface; such a policy leaves it alone
    memory = policy.first_memory(len(states), rng)
    return ask(policy, process.observe(states), process.legal(states), memory, rng)[0]
