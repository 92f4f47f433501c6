"""A Lagrangian index policy: play the arm that gains most over waiting, at the relaxation's prices.

A heuristic with no guarantee, which is not in Ma's paper. The prices describe an average episode, so at
each step the policy picks, from a few sets of prices, the one with the lowest bound in the present state.
Near the end it uses a rollout instead: for each of the best few arms it computes the exact value of playing
that arm first and the others in index order, and takes the best.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.graph import FINISHED, Graph
from solvedgym.models.bandits.model import Bandit, BernoulliBandit, BetaBandit
from solvedgym.planners.bandits import kernels, timing
from solvedgym.planners.bandits.approximate import BuiltPolicy, solve_with
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.timing import Deadline
from solvedgym.planners.dispatch import run

_TRIED = 4  # arms at the head of the queue
_LOOK_AHEAD_WORK = 400_000  # outcomes weighed in one episode
_MENU_CELLS = 15_000_000
_BLOCK_CELLS = 2**16  # of the menu, looked up at once
_MARKUPS = (1.0, 1.04, 0.96, 1.09, 0.91, 1.15, 0.85, 1.25, 0.75)
_PULL_PRICES = (6e-4, 2.4e-3, 1.2e-4)  # as shares of the price of the final choice


class _Priced(NamedTuple):
    tables: kernels.Tables
    surplus: Array  # as [time][node][row of the menu]
    gains: Floats  # as [row of the menu][time][node]
    best: Array  # plays, likewise
    scratch: Floats


@dataclass(frozen=True, eq=False)
class IndexPolicy(Policy, tag="bandits.index"):
    model: Bandit
    menu: Floats  # of prices, as [row][time]
    #: At the best prices many arms are indifferent between now and later. Waiting through the whole budget
    #: therefore costs about this share of an arm's surplus, so that those with most to lose go first.
    impatience: float
    look_ahead: int  # in this many last time steps

    def __post_init__(self) -> None:
        if np.shape(self.menu)[1:] != (self.model.graph.steps,):  # compiled code checks no index
            raise InvalidModel("menu must hold rows of one price for each time step.")

    def probabilities(self, observations: Array) -> Floats:
        rules = self.model.process()
        return one_hot(self.choose(rules.read(observations)), rules.actions)

    def choose(self, states: Array) -> Array:
        """The action in each state."""
        graph, priced = self.model.graph, self._priced
        time, nodes = states[:, 0].astype(np.int64), states[:, 1:]
        places = nodes + time[:, None] * len(graph.depth)
        if len(self.menu) > 1:
            bounds = np.cumsum(self.menu[:, ::-1], axis=1).T[graph.steps - 1 - time]
            surplus, block = priced.surplus.reshape(-1, len(self.menu)), 1 + _BLOCK_CELLS // (1 + bounds.size)
            for first in range(0, nodes.shape[1], block):
                bounds += surplus[places.T[first : first + block]].sum(axis=0, dtype=np.float64)
            places += bounds.argmin(axis=1)[:, None] * priced.gains[0].size
        gains = priced.gains.take(places)
        arms = gains.argmax(axis=1)
        plays = priced.best.take(places[np.arange(len(nodes)), arms])
        if (late := np.flatnonzero(time >= graph.steps - self.look_ahead)).size:
            urgency = gains[late]
            if not graph.preemption:
                urgency[graph.depth[nodes[late]] > 0] = np.inf
            order = np.argsort(-urgency, axis=1, kind="stable")[:, : self.look_ahead + _TRIED]
            queues = np.take_along_axis(nodes[late], order, axis=1).astype(np.int64)
            heads, plays[late], _ = kernels.look_ahead(
                priced.tables, time[late], queues, _TRIED, priced.scratch
            )
            arms[late] = order[np.arange(len(late)), heads]
        return self.model.process().action_for(arms, plays)

    @cached_property
    def _priced(self) -> _Priced:
        graph, rows = self.model.graph, len(self.menu)
        tables, nodes, steps = kernels.Tables.of(graph), len(graph.depth), graph.steps
        limits.require("memory", (16 * rows + 28) * nodes * steps, "The index policy")
        surplus = np.zeros((steps, nodes, rows), dtype=np.float32)
        gains, best = np.zeros((rows, steps, nodes)), np.zeros((rows, steps, nodes), dtype=np.int32)
        found = kernels.ArmValues.empty(graph)
        for row, prices in enumerate(np.array(self.menu, dtype=np.float64)):
            kernels.price(tables, np.arange(len(graph.copies)), prices, 1 - self.impatience / steps, found)
            gains[row], best[row] = found.gains.T, found.best.T
            if rows > 1:
                surplus[..., row] = (found.values - found.values[FINISHED]).T[:-1]
        return _Priced(tables, surplus, gains, best, np.zeros_like(found.values))


def solve(
    model: Bandit,
    clock: Clock,
    *,
    look_ahead: int | None = None,
    gap: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Solution:
    look_ahead = None if look_ahead is None else checks.whole(look_ahead, "look_ahead")
    if isinstance(model, BernoulliBandit) and (
        model.is_huge or timing.relaxation_memory(model.graph) > limits.memory
    ):
        return run(model, "tuned-gittins", clock, gap=gap, episodes=episodes, seed=seed)
    steps = None if look_ahead is None else min(look_ahead, model.graph.steps)

    def build(relaxation: Relaxation, deadline: Deadline, rng: np.random.Generator) -> BuiltPolicy:
        if steps:  # one decision, in the fewest episodes
            deadline.require(5e-8 * _look_ahead_work(model.graph)[steps - 1] / steps)
        policy = index_policy(model, relaxation.prices, deadline, steps)
        return BuiltPolicy(policy, {"look_ahead": policy.look_ahead})

    return solve_with(model, clock, build, gap, episodes, seed)


def index_policy(
    model: Bandit, prices: Floats, deadline: Deadline, look_ahead: int | None = None
) -> IndexPolicy:
    graph = model.graph
    row_seconds = 3 * timing.pass_seconds(graph)  # which the first decision takes, for each row of the menu
    deadline.require(row_seconds)
    if not (isinstance(model, BetaBandit) and model.preemption):
        if look_ahead is None:
            look_ahead = int(np.searchsorted(_look_ahead_work(graph), _LOOK_AHEAD_WORK))
        return IndexPolicy(model, prices[None], 0.1, look_ahead)
    # Learning is all about going back to an arm, which a queue never does. So these re-price instead.
    if isinstance(model, BernoulliBandit):
        menu, impatience = np.outer(_MARKUPS, prices), 0.75
    else:  # the last step's price is the mean that an arm must beat to be chosen
        shapes = [np.append(np.full(graph.steps - 1, share), 1.0) for share in _PULL_PRICES]
        menu, impatience = np.array([prices[-1] * up * shape for shape in shapes for up in _MARKUPS]), 0.1
        menu = np.vstack([prices, menu])
    rows = min(_MENU_CELLS, limits.memory // 64) // (len(graph.depth) * graph.steps)
    rows = max(1, int(min(rows, deadline.remaining / (3 * row_seconds))))
    return IndexPolicy(model, menu[:rows], impatience, look_ahead or 0)


def _look_ahead_work(graph: Graph) -> Floats:
    """The outcomes weighed in an episode by looking ahead in its last 1, 2, ... time steps."""
    copies = np.repeat(np.append(0, graph.copies), np.diff(graph.first_node, prepend=0))
    weights = graph.outcome_count * copies[graph.play_node] / len(graph.kinds)
    by_depth = np.bincount(graph.depth[graph.play_node], weights, graph.steps)[: graph.steps]
    one_arm = np.cumsum(np.cumsum(by_depth))  # for each time left
    passes = np.minimum(len(graph.kinds), np.arange(graph.steps) + _TRIED) + _TRIED * (_TRIED + 1) / 2
    work: Floats = np.cumsum(one_arm) * passes
    return work
