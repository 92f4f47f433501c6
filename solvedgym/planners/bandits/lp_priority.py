"""Give each arm the relaxation's time as its priority, which earns 4/27 of it with preemption.

Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms", section 4.1, with the Decomposition Algorithm of Appendix C. With multi-period plays it
earns 1/12, as in section 4.3.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import IDLE, Graph
from solvedgym.models.bandits.model import Bandit
from solvedgym.planners.bandits.approximate import BuiltPolicy, solve_with
from solvedgym.planners.bandits.index import IndexPolicy, index_policy
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.timing import Deadline

_NO_ARM = -1


@dataclass(frozen=True, eq=False)
class PriorityPolicy(Policy, tag="bandits.priority"):
    """Each arm has a status: its next play, and the time at which the relaxation would make it.

    The memory holds the arm last played and when, then for each arm that play, that time, and the number
    of steps that it has had. A `filler` takes over once every arm is given up, so the guarantee stands.
    """

    model: Bandit
    # The paper's q: on an arrival, given as node * steps + time, the chance of each status.
    arrivals: Ints
    plays: Ints
    times: Ints
    chances: Floats
    thinning: int  # the paper's C: an arm is taken up this many times less often than in the relaxation
    filler: IndexPolicy | None
    private_randomness = True

    def probabilities(self, observations: Array) -> Floats:
        """The choice under one fixed draw of first statuses. To play the policy, keep its memory."""
        rng = np.random.default_rng(0)
        return self.decide(observations, None, self.first_memory(1, rng).repeat(len(observations), 0), rng)[0]

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        roots = self.model.graph.roots
        plays, times = self._statuses(roots, 0, self.thinning * rng.random((count, len(roots))))
        last = np.tile([_NO_ARM, 0], (count, 1))
        return np.hstack([last, plays, times, np.zeros_like(times)]).astype(np.int32)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        rules, steps = self.model.process(), self.model.graph.steps
        states, memory = rules.read(observations), memory.copy()
        plays, times, depths = np.split(memory[:, 2:], 3, axis=1)
        rows = np.flatnonzero(memory[:, 0] != _NO_ARM)
        played, took = (rows, memory[rows, 0]), states[rows, 0] - memory[rows, 1]
        depths[played] += took
        plays[played], times[played] = self._statuses(
            states[:, 1:][played], times[played] + took, rng.random(len(rows))
        )
        wanted = rules.action_for(np.arange(rules.arms), plays)
        priorities = np.where(np.take_along_axis(rules.legal(states), wanted, axis=1), times, steps)
        arms = priorities.argmin(axis=1)
        # An arm goes on until its time, counted from 1, is at least twice its depth.
        behind = (priorities[played] < steps) & (times[played] + 1 < 2 * depths[played])
        arms[rows[behind]] = played[1][behind]
        chosen = np.arange(len(states)), arms
        spare = priorities[chosen] == steps
        actions = np.where(spare, rules.idle, wanted[chosen])
        if self.filler is not None and spare.any():
            actions[spare] = self.filler.choose(states[spare])
        memory[:, 0], memory[:, 1] = np.where(spare, _NO_ARM, arms), states[:, 0]
        return one_hot(actions, rules.actions), memory

    def _statuses(self, nodes: Array, time: Array | int, draws: Floats) -> tuple[Ints, Ints]:
        """The plays and times that `draws` select on arrival. Giving up is IDLE at the end of time."""
        steps = self.model.graph.steps
        keys, plays, times, totals = self._lookup
        arrival = np.where(time < steps, nodes * np.int64(steps) + time, 0)
        found = (
            np.searchsorted(totals, totals[np.searchsorted(self.arrivals, arrival)] + draws, side="right") - 1
        )
        found = np.where(keys[found] == arrival, found, -1)
        return plays[found], times[found]

    @cached_property
    def _lookup(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The table with a last row for giving up, and the running total of its chances."""
        last = (
            np.append(self.arrivals, -1),
            np.append(self.plays, IDLE),
            np.append(self.times, self.model.graph.steps),
        )
        return *last, np.append(0.0, np.cumsum(self.chances))


def solve(
    model: Bandit,
    clock: Clock,
    *,
    fill: bool = False,
    gap: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Solution:
    graph, fill = model.graph, checks.flag(fill, "fill")
    if not graph.preemption and graph.has_pauses:
        raise InvalidModel("Planner 'lp-priority' is for arms that can be resumed. Use 'lp-sampling'.")
    thinning, ratio = (6, 1 / 12) if graph.has_long_plays else (3, 4 / 27)

    def build(relaxation: Relaxation, deadline: Deadline, rng: np.random.Generator) -> BuiltPolicy:
        flows = relaxation.flows()
        deadline.require(5e-6 * np.count_nonzero(flows))
        table = decompose(graph, flows, relaxation.arrivals(flows))
        filler = index_policy(model, relaxation.prices, deadline) if fill else None
        return BuiltPolicy(
            PriorityPolicy(model, *table, thinning, filler), {"ratio": ratio * relaxation.share}
        )

    return solve_with(model, clock, build, gap, episodes, seed)


def decompose(graph: Graph, flows: Floats, arrivals: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """Match what leaves each node with what came to it before, first come first served.

    Returns rows of an arrival (node * steps + time), a play, its time, and its chance given the arrival.
    """
    plays, times = np.nonzero(flows)
    order = np.lexsort((times, graph.play_node[plays]))
    rows, node = [], None
    waiting: deque[tuple[int, float]] = deque()
    for play, time in zip(plays[order].tolist(), times[order].tolist(), strict=True):
        if node != (node := graph.play_node.item(play)):
            waiting = deque(
                (came, arrivals.item(node, came)) for came in np.flatnonzero(arrivals[node]).tolist()
            )
        needed = flows.item(play, time)
        while needed > 0 and waiting and waiting[0][0] <= time:  # only rounding leaves a need unmet
            came, left = waiting.popleft()
            taken = min(needed, left)
            rows.append((node * graph.steps + came, play, time, taken / arrivals.item(node, came)))
            needed -= taken
            if left > taken:
                waiting.appendleft((came, left - taken))
    table = np.array(rows).reshape(-1, 4).T
    return table[0].astype(np.int64), table[1].astype(np.int64), table[2].astype(np.int64), table[3].copy()
