"""Play the arm that gains most over waiting, at the relaxation's price for each time step.

This is not in the paper, and has no guarantee. Prices describe an average episode, and fit the end of a
real one badly. So near the end the policy looks ahead: it queues the arms by their gain, tries each of
the first few at the head, and finds exactly what running the queue in turn would earn.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvedgym.models import checks
from solvedgym.models.bandits.graph import Graph
from solvedgym.models.bandits.model import Bandit
from solvedgym.models.clock import Clock
from solvedgym.models.errors import InvalidModel
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.solution import Solution
from solvedgym.models.types import Array, Floats
from solvedgym.planners.bandits import kernels
from solvedgym.planners.bandits.appraisal import Appraisal
from solvedgym.planners.bandits.relaxation import Relaxation

# At the best prices many arms are indifferent between now and later. Waiting through the whole budget
# therefore costs this share of an arm's surplus, so that the arms with most to lose go first.
_IMPATIENCE = 0.1
_TRIED = 4  # arms at the head of the queue
_LOOK_AHEAD_WORK = 400_000  # outcomes weighed in one episode


class _Priced(NamedTuple):
    tables: kernels.Tables
    gains: Floats  # as [time][node]
    best: Array  # plays, as [node][time]
    scratch: Floats


@dataclass(frozen=True, eq=False)
class IndexPolicy(Policy, tag="bandits.index"):
    model: Bandit
    prices: Floats
    look_ahead: int  # in this many last time steps

    def __post_init__(self) -> None:
        if np.shape(self.prices) != (self.model.graph.steps,):  # compiled code checks no index
            raise InvalidModel("prices must hold one price for each time step.")

    def probabilities(self, observations: Array) -> Floats:
        rules = self.model.process()
        return one_hot(self.choose(rules.read(observations)), rules.actions)

    def choose(self, states: Array) -> Array:
        """The action in each state."""
        graph, priced = self.model.graph, self._priced
        time, nodes = states[:, 0].astype(np.int64), states[:, 1:]
        gains = priced.gains.take(nodes + time[:, None] * len(graph.depth))
        arms = gains.argmax(axis=1)
        plays = priced.best[nodes[np.arange(len(nodes)), arms], time]
        if (late := np.flatnonzero(time >= graph.steps - self.look_ahead)).size:
            urgency = gains[late]
            if not graph.preemption:
                urgency[graph.depth[nodes[late]] > 0] = np.inf
            order = np.argsort(-urgency, axis=1, kind="stable")[:, : self.look_ahead + _TRIED]
            queues = np.take_along_axis(nodes[late], order, axis=1).astype(np.int64)
            places, plays[late], _ = kernels.look_ahead(
                priced.tables, time[late], queues, _TRIED, priced.scratch
            )
            arms[late] = order[np.arange(len(late)), places]
        return self.model.process().action_for(arms, plays)

    @cached_property
    def _priced(self) -> _Priced:
        graph = self.model.graph
        tables, shape = kernels.Tables.of(graph), (len(graph.depth), graph.steps)
        values, gains, best = (
            np.zeros((shape[0], shape[1] + 1)),
            np.full(shape, -np.inf),
            np.zeros(shape, np.int32),
        )
        kinds, patience = np.arange(len(graph.copies)), 1 - _IMPATIENCE / graph.steps
        kernels.price(tables, kinds, np.array(self.prices, dtype=np.float64), patience, values, gains, best)
        return _Priced(tables, np.ascontiguousarray(gains.T), best, np.zeros_like(values))


def solve(
    model: Bandit,
    clock: Clock,
    *,
    look_ahead: int | None = None,
    gap: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Solution:
    appraisal = Appraisal(model, clock, episodes, seed)
    steps = None if look_ahead is None else min(checks.whole(look_ahead, "look_ahead"), model.graph.steps)
    relaxation = Relaxation(model.graph, clock, gap)
    policy = index_policy(model, relaxation, steps)
    return appraisal.of(policy, relaxation, look_ahead=policy.look_ahead)


def index_policy(model: Bandit, relaxation: Relaxation, look_ahead: int | None = None) -> IndexPolicy:
    return IndexPolicy(
        model, relaxation.prices, _affordable(model.graph) if look_ahead is None else look_ahead
    )


def _affordable(graph: Graph) -> int:
    """For how many last time steps looking ahead stays within its work."""
    copies = np.repeat(np.append(0, graph.copies), np.diff(graph.first_node, prepend=0))
    weights = graph.outcome_count * copies[graph.play_node] / len(graph.kinds)
    by_depth = np.bincount(graph.depth[graph.play_node], weights, graph.steps)[: graph.steps]
    one_arm = np.cumsum(np.cumsum(by_depth))  # for each time left
    passes = np.minimum(len(graph.kinds), np.arange(graph.steps) + _TRIED) + _TRIED * (_TRIED + 1) / 2
    return int(np.searchsorted(np.cumsum(one_arm) * passes, _LOOK_AHEAD_WORK))
