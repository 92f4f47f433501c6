"""Backward induction on a table of transitions: one product of a matrix and a vector for each step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.core.action_values import ActionValues, out_of_reach
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.returns.sampled import sampled_returns
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.process.tabular import TabularMDP, read_observations
from solvedgym.models.process.toy_text import ToyText

_SAMPLED_STEP = 2e-4  # seconds, for a batch of `_EPISODES`
_EPISODES = 200


@dataclass(frozen=True, eq=False)
class StagePolicy(Policy, tag="process.stages"):
    """Plays `table[steps left - 1][state]`. Its last row also serves where more steps are left."""

    table: Array
    actions: int
    horizon: int

    def probabilities(self, observations: Array) -> Floats:
        return self._choices(*read_observations(observations, self.table.shape[1], self.horizon))

    def _choices(self, states: Ints, left: Ints) -> Floats:
        return one_hot(self.table[left.clip(1, len(self.table)) - 1, states], self.actions)


class CountingPolicy(StagePolicy, tag="process.counting"):
    """For observations that are just the state's number. It counts the steps in its memory."""

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return np.zeros((count, int(len(self.table) > 1)), np.int64)

    def probabilities(self, observations: Array) -> Floats:
        return Policy.probabilities(self, np.asarray(observations))

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        states, count = np.ravel(observations), self.table.shape[1]
        if (
            len(states) != len(memory)
            or states.dtype.kind not in "iu"
            or ((states < 0) | (states >= count)).any()
        ):
            raise InvalidModel(f"This policy reads observations that are integers from 0 to {count - 1}.")
        return self._choices(states, self.horizon - memory.sum(axis=1)), memory + 1

    def predict(
        self, observation: Any, *others: Any, **keywords: Any
    ) -> tuple[Array, tuple[Any, ...] | None]:
        actions, state = super().predict(np.asarray(observation)[..., None], *others, **keywords)
        return actions[()], state  # FrozenLake needs a hashable action


def solve(model: TabularMDP, clock: Clock, *, seed: int = 0) -> Solution:
    return _induction(model, model.horizon, StagePolicy, clock, seed)


def solve_toy_text(model: ToyText, clock: Clock, *, seed: int = 0) -> Solution:
    if model.horizon is not None:
        return _induction(model, model.horizon, CountingPolicy, clock, seed)
    from solvedgym.models.process.graph import list_states
    from solvedgym.planners.process.values import NeverEnds, optimum

    graph, table = list_states(model.process()), np.zeros((1, len(model.start)), np.int64)
    try:
        best = optimum(graph, Clock())
    except InvalidModel as error:
        cause = "a cycle in P pays without limit"
        if isinstance(error, NeverEnds):
            cause = f"by P, no episode that comes to state {error.state[0]} ever terminates"
        remedy = "Give it a time limit, with max_episode_steps or a TimeLimit."
        raise InvalidModel(f"This environment has no best return: {cause}. {remedy}") from None
    table[0, graph.states.rows[:, 0]] = best.actions
    value = float(graph.start @ best.values)
    return Solution(CountingPolicy(table, model.rewards.shape[1], 1), value, value, value)


def _induction(
    model: TabularMDP | ToyText, horizon: int, kind: type[StagePolicy], clock: Clock, seed: int
) -> Solution:
    """It stops early once a step adds the same to every state, since each further step then does too.

    The least and the most that a step adds bound those further steps in any case (MacQueen, "A Modified
    Dynamic Programming Method for Markovian Decision Problems"), which is what a time limit returns.
    """
    (states, actions), discount, moves = model.rewards.shape, model.discount, model.moves
    rewards, first, dtype = model.rewards.ravel(), np.arange(states) * actions, np.min_scalar_type(actions)
    values, may_end = np.zeros(states), isinstance(model, ToyText)
    table: list[Array] = []
    # Beside a large product the test is free. Beside a few small ones it costs more than it can save.
    interval = 1 if moves.size > 100 * states + 10**5 else 8 if horizon > 16 else horizon
    for done in range(1, horizon + 1):
        worths = moves @ (discount * values) if table else np.zeros(len(rewards))
        worths += rewards
        chosen = worths.reshape(states, actions).argmax(axis=1)
        table.append(chosen.astype(dtype))
        before, values = values, worths.take(first + chosen)
        if done % interval and done < horizon and not clock.expired:
            continue
        limits.require("memory", 2 * done * (table[0].nbytes + 128), "The table of actions for each step")
        if done == horizon:
            value = float(model.start @ values / model.start.sum())
            return Solution(kind(np.array(table), actions, horizon), value, value, value)
        gains, sizes = values - before, np.abs(values)
        usual = 0.0 if may_end else float(gains[sizes.argmin()])
        if settled := bool((np.abs(gains - usual) <= 2e-15 * sizes).all()):
            break
        if clock.expired and clock.seconds * (horizon - done) / done > _SAMPLED_STEP * horizon:
            break
    policy = kind(np.array(table), actions, horizon)
    so_far = float(model.start @ values / model.start.sum())
    further = float((discount ** np.arange(1, horizon - done + 1)).sum())
    if settled:
        value = so_far + further * usual
        return Solution(policy, value, value, value)
    gains = np.append(gains, [0.0] * may_end)
    sampled = Estimate.of(sampled_returns(model.process(), policy, _EPISODES, np.random.default_rng(seed)))
    lower, upper = (so_far + further * float(gain) for gain in (gains.min(), gains.max()))
    return Solution(policy, sampled.value, lower, upper, sampled.stderr)


class _TableValues(ActionValues):
    def __init__(self, model: TabularMDP) -> None:
        super().__init__(model.process())
        self._table, values = np.empty((model.horizon, *model.rewards.shape)), np.zeros(len(model.start))
        for step in reversed(range(model.horizon)):
            later = (model.moves @ values).reshape(model.rewards.shape)
            self._table[step] = model.discount**step * model.rewards + later
            values = self._table[step].max(axis=1)

    def at(self, situations: Array) -> Floats:
        return self._table[situations[:, 1], situations[:, 0]]


def action_values(model: Model, seconds: float) -> ActionValues | None:
    if not isinstance(model, TabularMDP):
        return None
    work, size = model.horizon * (2e-5 + 2e-9 * model.moves.size), model.horizon * model.rewards.nbytes
    if work > seconds or size > limits.memory / 2:
        raise out_of_reach()
    return _TableValues(model)
