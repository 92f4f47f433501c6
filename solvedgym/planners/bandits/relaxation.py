"""The time-indexed relaxation, solved by putting a price on each time step.

Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms", the programs PolyLP and PolyLP' of section 2.5. Only constraint (11), one play a time step on
average, ties the arms together. With a price on it each arm is a small dynamic program, and any prices
give an upper bound. A master program mixes the arms' answers and proposes new prices, as in Dantzig and
Wolfe's decomposition. Where that drags on and the program is small, `sparse_lp` takes over.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock, interrupted
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, Graph, spans
from solvedgym.planners.bandits import kernels, sparse_lp, timing
from solvedgym.planners.bandits.timing import Deadline, OutOfTime
from solvedgym.solvers.linear import LinearProgram, NotSolved

# The master's prices swing wildly, so arms are asked about a blend with the best prices so far.
_SMOOTHING = (0.8, 0.4, 0.0)
# By default the accuracy that is enough falls with the work done, counted roughly in nanoseconds.
_GAP_BY_WORK = ((0.0, 1e-10), (3e9, 1e-3), (2e10, 1.0))
_HIGHS = {
    "simplex_strategy": 4,  # primal, since new columns keep the last basis feasible
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class _BestResponses(NamedTuple):
    """Each kind of arm's best response to some prices."""

    prices: Floats
    surplus: Floats
    earned: Floats
    used: Floats  # as [kind][time]


class Relaxation:
    """`upper` bounds every policy, by `prices`. `flows()` is a solution that earns `attained`.

    It stops once the two are `gap` apart. Without a gap it solves small programs to the last digits,
    and large ones as far as a fixed amount of work goes. It stops too after `most_work`, or when the clock
    expires, though a first solution may take until the deadline.
    `timing.relaxation_memory` is what it allocates.
    """

    def __init__(
        self,
        graph: Graph,
        clock: Clock,
        gap: float | None = None,
        deadline: Deadline | None = None,
        most_work: float = math.inf,
    ) -> None:
        steps, self._deadline = graph.steps, deadline or Deadline(clock)
        self.graph, self.tables = graph, kernels.Tables.of(graph)
        self.upper, self.attained, self.prices = math.inf, 0.0, np.zeros(steps)
        self._kinds = np.arange(len(graph.copies))
        self._found = kernels.ArmValues.empty(graph)
        self._columns: list[tuple[Floats, Ints]] = []  # prices, and the kinds whose answers were taken
        self._weights = np.zeros(0)
        self._middles: list[float] = []  # for each column, the mean of the times that it uses
        self._whole: Floats | None = None  # flows over all the arms of a kind, in place of the columns
        self._work, self._most_work, self._unsolved = 0.0, most_work, False
        self._pass_work, self._pass_seconds = 5.0 * timing.outcomes_weighed(graph), timing.pass_seconds(graph)
        self._rates = np.zeros(len(graph.copies))  # what each kind earns in a step, at the best prices
        self._find_flat_price(clock)
        if self.upper > 0:
            self._generate_columns(clock, gap)

    @property
    def share(self) -> float:
        """How much of `upper` the solution earns, and so how much of a guarantee carries over."""
        return 1.0 if self._is_close(1e-8 * self.upper) else self.attained / self.upper

    def values(self) -> Floats:
        """An arm's surplus at the prices, less the price of all earlier steps, as [node][time]."""
        self._price(self._kinds, self.prices)
        return self._found.values.copy()

    def flows(self) -> Floats:
        """The chance that one arm of a kind makes each [play][time]: the paper's x."""
        graph, done = self.graph, 0
        if self._whole is not None:
            flows: Floats = self._whole / graph.copies[graph.play_kind, None]
            return flows
        if self._unsolved:
            raise OutOfTime
        flows = np.zeros((len(graph.play_node), graph.steps))
        for prices, kinds in self._columns:
            weights, done = self._weights[done : done + len(kinds)], done + len(kinds)
            if (taken := np.flatnonzero(weights > 0)).size:
                kinds, shares = kinds[taken], weights[taken] / graph.copies[kinds[taken]]
                self._deadline.require()
                self._price(kinds, prices)
                kernels.follow(self.tables, kinds, shares, self._found, flows)
        return flows

    def order(self) -> Ints:
        """The arms, by the mean time at which the solution uses them. Unused ones come last."""
        graph = self.graph
        if self._unsolved:
            return np.argsort(-self._rates[graph.kinds], kind="stable")
        if self._whole is None:
            kinds = np.concatenate([np.zeros(0, np.int64), *(each for _, each in self._columns)])
            weights, moments = self._weights, self._weights * self._middles
        else:
            kinds, weights = graph.play_kind, self._whole.sum(axis=1)
            moments = self._whole @ np.arange(graph.steps) + weights * graph.expected(graph.duration) / 2
        used, times = (np.bincount(kinds, each, len(graph.copies)) for each in (weights, moments))
        middles = np.where(used > 1e-9, times / np.maximum(used, 1e-9), np.inf)
        return np.argsort(middles[graph.kinds], kind="stable")

    def arrivals(self, flows: Floats) -> Floats:
        """The chance that an arm which follows `flows` comes to each [node][time]."""
        graph = self.graph
        arriving = np.zeros((len(graph.depth), graph.steps))
        arriving[graph.roots, 0] = 1.0
        plays, times = np.nonzero(flows)
        counts = graph.outcome_count[plays]
        self._deadline.require(1e-7 * counts.sum())
        outcomes = spans(graph.first_outcome[plays], counts)
        ends = np.repeat(times, counts) + graph.duration[outcomes]
        mass = np.repeat(flows[plays, times], counts) * graph.chance[outcomes]
        onward = (ends < graph.steps) & (graph.target[outcomes] != FINISHED)
        np.add.at(arriving, (graph.target[outcomes[onward]], ends[onward]), mass[onward])
        return arriving

    def _price(self, kinds: Ints, prices: Floats) -> None:
        kernels.price(self.tables, kinds, prices, 1.0, self._found)

    def _best_responses(self, prices: Floats) -> _BestResponses:
        graph, nothing = self.graph, np.zeros((0, 0))
        self._price(self._kinds, prices)
        earned, used = kernels.follow(self.tables, self._kinds, np.zeros(0), self._found, nothing)
        surplus = self._found.values[graph.first_node[:-1], 0]
        if (bound := float(prices.sum() + graph.copies @ surplus)) < self.upper:
            self.upper, self.prices = bound, prices
            self._rates = earned / np.maximum(used.sum(axis=1), 1)
        self._work += self._pass_work
        return _BestResponses(prices, surplus, earned, used)

    def _find_flat_price(self, clock: Clock) -> None:
        """A first guess: the one price for all steps at which the arms want as much time as there is."""
        steps = self.graph.steps
        self._best_responses(np.zeros(steps))
        low, high = 0.0, self.upper / steps
        while high - low > 0.01 * high > 1e-5 * self.upper / steps:
            if clock.expired and (self._spare() < 0.6 * timing.GRACE):
                break
            middle = (low + high) / 2
            wanted = self.graph.copies @ self._best_responses(np.full(steps, middle)).used.sum(axis=1)
            low, high = (middle, high) if wanted > steps else (low, middle)

    def _spare(self) -> float:
        """The seconds that can be had past the clock's limit, and still leave the planner its own passes."""
        return min(self._deadline.remaining - 6 * self._pass_seconds, timing.GRACE)

    def _generate_columns(self, clock: Clock, gap: float | None) -> None:
        steps, copies, scale = self.graph.steps, self.graph.copies, self.upper / self.graph.steps
        # What no clock can stop in a round: its passes, and HiGHS setting up the master.
        round_seconds = 2 * self._pass_seconds + 5e-6 * (steps + len(copies))
        self._unsolved = clock.remaining + self._spare() / 2 < round_seconds
        if self._unsolved:
            return
        master = LinearProgram(**_HIGHS)
        master.add_rows(sparse.csr_array((steps + len(copies), 0)), upper=np.append(np.ones(steps), copies))
        duals, rents, entries = self.prices, np.zeros(len(copies)), 0
        patience = sparse_lp.work(self.graph)
        while not self._columns or not (clock.remaining <= round_seconds or self._is_close(gap)):
            if self._columns and self._work >= self._most_work:
                return
            if self._columns and self._work >= patience:
                if self._solve_sparse_lp(clock, gap, scale):
                    return
                patience = math.inf
            for smoothing in _SMOOTHING:
                responses = self._best_responses(smoothing * self.prices + (1 - smoothing) * duals)
                new = np.flatnonzero(responses.earned - responses.used @ duals - rents > 2e-10 * scale)
                if new.size:
                    break
            if not new.size and not entries:  # at the flat price no arm gains by playing
                responses = self._best_responses(np.zeros(steps))
                new = np.flatnonzero(responses.earned)
            if not new.size:
                return
            # More than a column for each time step would only slow the master.
            new = new[np.argsort(-responses.surplus[new], kind="stable")[:steps]]
            columns = _columns(responses.used[new], steps + new, steps + len(copies))
            entries += columns.nnz
            if 100 * entries > limits.memory:
                return
            master.add_columns(responses.earned[new] / scale, matrix=columns)
            try:
                found = master.solve(clock if self._columns else self._first_clock(clock))
            except NotSolved:  # the last solution and the bound both stand
                self._unsolved = not self._columns and clock.expired
                return
            self._columns.append((responses.prices, new))
            self._middles += (
                responses.used[new] @ np.arange(steps) / responses.used[new].sum(axis=1)
            ).tolist()
            self.attained, self._weights = min(found.value * scale, self.upper), found.columns
            duals, rents = np.split(found.duals.clip(0) * scale, [steps])
            self._work += 3e5 + entries * (100 + 2 * len(new) + 2 * min(master.shape))
            clock.report(0.0, self.upper)

    def _first_clock(self, clock: Clock) -> Clock | None:
        """For the master's first solution, without which there are no flows. Ctrl-C waits for it."""
        return None if interrupted.is_set() else Clock(clock.remaining + max(self._spare(), 0) / 2)

    def _solve_sparse_lp(self, clock: Clock, gap: float | None, scale: float) -> bool:
        """Whether the whole program settles it. Its prices are tried like any others."""
        steps, rewards = self.graph.steps, self.tables.rewards
        rewards = rewards[:, np.minimum(steps - np.arange(steps), rewards.shape[1] - 1)]
        try:
            prices, flows = sparse_lp.solve(self.graph, rewards / scale, clock)
        except NotSolved:
            return False
        self._best_responses(prices * scale)
        earned = min(float((flows * rewards).sum()), self.upper)
        if self.upper - earned > max(gap or 0.0, 1e-6 * self.upper):
            return False
        self.attained, self._whole = earned, flows
        return True

    def _is_close(self, gap: float | None) -> bool:
        if gap is None:
            gap = self.upper * max(share for work, share in _GAP_BY_WORK if self._work >= work)
        return self.upper - self.attained <= max(gap, 1e-10 * self.upper)


def _columns(used: Floats, own_rows: Ints, rows: int) -> sparse.csc_array:
    """The master's columns: the use of each time step, and a 1 in the row of the arm's kind."""
    cells = np.column_stack([used, np.ones(len(used))])
    column, row = np.nonzero(cells > 1e-12)
    starts = np.searchsorted(column, np.arange(len(used) + 1))
    places = np.where(row < used.shape[1], row, own_rows[column])
    return sparse.csc_array((cells[column, row], places, starts), shape=(rows, len(used)))
