"""Action values of bandits with too many states to list one by one."""

import math

import numpy as np

from solvedgym.core.action_values import ActionValues, Lookahead, out_of_reach
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.planners.bandits import exact, joint_states
from solvedgym.planners.bandits.exact_beta import planner as exact_beta
from solvedgym.planners.bandits.exact_beta.values import PosteriorValues
from solvedgym.planners.bandits.policies import TablePolicy

_LISTED_MOVES = 2.5e5  # for each second allowed
_MOST_CELLS, _MOST_PULLS = 4e7, 200  # of the tables for episodes in which no pull is wasted


def action_values(model: Model, seconds: float) -> ActionValues | None:
    """None for a small bandit, whose listed table is quickest to look up."""
    plain = model.planned()
    assert isinstance(plain, Bandit)
    if isinstance(plain, BernoulliBandit) and exact_beta.is_preferred(plain):
        return _large_bernoulli(model, plain, seconds)
    if isinstance(plain, BernoulliBandit) and plain.is_huge:
        raise out_of_reach()
    graph, size = plain.graph, joint_states.size(plain.graph)
    orders = math.prod(math.factorial(min(copies, 20)) for copies in graph.copies.tolist()[:100])
    if size.states * size.outcomes <= _LISTED_MOVES * seconds / min(orders, 10**9):
        return None
    if size.seconds > seconds or exact.memory(graph, size) + 16 * size.states > limits.memory:
        raise out_of_reach()
    return _JointNodeValues(model.process(), plain)


def _large_bernoulli(whole: Model, model: BernoulliBandit, seconds: float) -> ActionValues:
    arms, budget = len(model.priors), model.budget
    cells, tables = math.comb(budget + 2 * arms - 1, 2 * arms), math.comb(budget + arms - 1, arms)
    work = arms * (1e-5 * tables + 1e-8 * cells) if budget <= _MOST_PULLS else math.inf
    if cells <= min(_MOST_CELLS, limits.memory / 64) and work * (1 + budget / 2 / arms) <= 4 * seconds:
        return _PosteriorTables(whole.process(), model)
    if not exact_beta.is_quick(model, Clock()) or seconds < 5:
        raise out_of_reach()
    return PosteriorValues(whole, model)


class _JointNodeValues(Lookahead):
    """From the values that the planner `exact` finds on its way, in which like arms are interchangeable."""

    def __init__(self, process: Process, model: Bandit) -> None:
        super().__init__(process)
        by_time: list[Floats] = []
        policy = exact.solve_joint_nodes(model, Clock(), by_time).policy
        assert isinstance(policy, TablePolicy)
        self._known, self._numbers = joint_states.comparable(policy.keys), policy.numbers
        self._first, self._values = policy.first_choice, np.concatenate(by_time[::-1])
        self._keys, self._arms = joint_states.Keys(model.graph), len(model.graph.kinds)

    def worth(self, states: Array) -> Floats:
        keys = joint_states.comparable(self._keys.of(states[:, 1 : self._arms + 1]))
        return self._values.take(self._first[states[:, 0]] + self._numbers[self._known.searchsorted(keys)])


class _PosteriorTables(ActionValues):
    """For each time left and count of pulls, a table over the successes, made when needed."""

    seconds_each = 2e-5

    def __init__(self, process: Process, model: BernoulliBandit) -> None:
        super().__init__(process)
        self._model, self._roots, self._held = model, model.process().roots.tolist(), 0
        self._tables: dict[tuple[int, tuple[int, ...]], Floats] = {}

    def at(self, situations: Array) -> Floats:
        return np.array([self.of_one(tuple(state)) for state in situations.tolist()])

    def of_one(self, state: tuple[int, ...]) -> Floats:
        if self._held > limits.memory / 2:
            self._tables, self._held = {}, 0
        nodes = [node - root for node, root in zip(state[1:], self._roots, strict=False)]
        pulls = tuple([(math.isqrt(8 * node + 1) - 1) // 2 for node in nodes])
        wins = [node - count * (count + 1) // 2 for node, count in zip(nodes, pulls, strict=True)]
        left, values = self._model.budget - state[0] - 1, []
        for arm, (a, b) in enumerate(self._model.priors):
            mean, later = (a + wins[arm]) / (a + b + pulls[arm]), self._table(left, _pulled(pulls, arm))
            lost, won = later.item(*wins), later.item(*wins[:arm], wins[arm] + 1, *wins[arm + 1 :])
            values.append(lost + mean * (1 + won - lost))
        if len(values) < self.process.actions:  # idling, which is never better than a pull
            values.append(self._table(left, pulls).item(*wins))
        return np.array(values)

    def _table(self, left: int, pulls: tuple[int, ...]) -> Floats:
        if (best := self._tables.get((left, pulls))) is None:
            best = np.broadcast_to(0.0, [count + 1 for count in pulls])
            for arm, (a, b) in enumerate(self._model.priors if left else ()):
                later, before = self._table(left - 1, _pulled(pulls, arm)), (slice(None),) * arm
                lost, won = later[(*before, slice(-1))], later[(*before, slice(1, None))]
                means = (a + np.arange(pulls[arm] + 1)) / (a + b + pulls[arm])
                best = np.maximum(
                    best, lost + means.reshape(-1, *[1] * (len(pulls) - arm - 1)) * (1 + won - lost)
                )
            self._tables[left, pulls], self._held = best, self._held + best.nbytes * (left > 0) + 400
        return best


def _pulled(pulls: tuple[int, ...], arm: int) -> tuple[int, ...]:
    return (*pulls[:arm], pulls[arm] + 1, *pulls[arm + 1 :])
