"""Follow the relaxation at half its rate, which earns 1/2 - epsilon of it without preemption.

Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms", Policy and Sampling Algorithm in section 3.4. An arm is started with half the relaxation's
chance, divided by Free(i, t): the chance that the policy is free and the arm is still untouched.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.process import pick
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.model import Bandit
from solvedgym.models.bandits.rules import Rules
from solvedgym.planners.bandits.approximate import BuiltPolicy, solve_with
from solvedgym.planners.bandits.index import IndexPolicy, index_policy
from solvedgym.planners.bandits.joint_states import comparable
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.timing import Deadline

_LISTING_WORK = 3 * 10**6  # nodes in all the states that are listed
_SAMPLING_WORK = 4 * 10**7  # actions weighed, over all steps of all runs
_FEWEST_SAMPLES = 1000  # unless time is short
_STEP_SECONDS, _ACTION_SECONDS = 2e-4, 1e-7  # roughly, for a time step and for weighing an action


@dataclass(frozen=True, eq=False)
class SamplingPolicy(Policy, tag="bandits.sampling"):
    """With a `filler`, it skips its idle steps, and hands over the time saved at the end.

    Every play then comes no later than it would have, so the guarantee stands. The memory is how many
    steps were skipped.
    """

    model: Bandit
    chances: Floats  # as [time][play]: to start an arm if free, or to go on with the one under way
    filler: IndexPolicy | None
    private_randomness = True

    def probabilities(self, observations: Array) -> Floats:
        """The policy as proved, without filling."""
        rules = self.model.process()
        return _distributions(rules, self.chances, rules.read(observations))

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return np.zeros((count, 1), dtype=np.int32)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        rules, steps = self.model.process(), self.model.graph.steps
        states = rules.read(observations)
        planned, actions = states.copy(), np.full(len(states), rules.idle)
        planned[:, 0] += memory[:, 0]
        rows = np.flatnonzero(planned[:, 0] < steps)
        while rows.size:
            actions[rows] = pick(_distributions(rules, self.chances, planned[rows]), rng.random(len(rows)))
            if self.filler is None:
                break
            rows = rows[actions[rows] == rules.idle]
            planned[rows] = rules.advance(planned[rows], actions[rows], np.zeros_like(rows))[0]
            rows = rows[planned[rows, 0] < steps]
        if self.filler is not None and (spare := actions == rules.idle).any():
            actions[spare] = self.filler.choose(states[spare])
        return one_hot(actions, rules.actions), planned[:, :1] - states[:, :1]


def solve(
    model: Bandit,
    clock: Clock,
    *,
    epsilon: float = 0.05,
    samples: int | None = None,
    fill: bool = False,
    gap: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Solution:
    graph, fill = model.graph, checks.flag(fill, "fill")
    if graph.preemption and graph.has_pauses:
        raise InvalidModel("Planner 'lp-sampling' is for arms that cannot be resumed. Use 'lp-priority'.")
    if not 0 < epsilon < 0.5:
        raise InvalidModel(f"epsilon must be above 0 and below 0.5, not {epsilon}.")
    if samples is not None:
        samples = checks.whole(samples, "samples", 1)
        limits.require("memory", 64 * samples * model.process().actions, "That many samples")

    def build(relaxation: Relaxation, deadline: Deadline, rng: np.random.Generator) -> BuiltPolicy:
        deadline.require(_STEP_SECONDS * graph.steps)
        walk, value = _Walk(model.process(), relaxation), None
        try:
            if samples is not None:
                raise NotListable
            value, details = walk.listed(clock.portion(0.3)), {"ratio": relaxation.share / 2, "samples": 0}
        except NotListable:
            details = walk.sampled(epsilon, samples, rng, deadline)
        if not fill:
            return BuiltPolicy(SamplingPolicy(model, walk.chances, None), details, value)
        deadline.require(_STEP_SECONDS * graph.steps)  # one decision can skip that many
        return BuiltPolicy(
            SamplingPolicy(model, walk.chances, index_policy(model, relaxation.prices, deadline)), details
        )

    return solve_with(model, clock, build, gap, episodes, seed)


def _distributions(rules: Rules, chances: Floats, states: Array) -> Floats:
    """Steps 1 and 2 of Policy as one distribution: go on with the arm under way, or else start one."""
    graph, nodes = rules.graph, states[:, 1:]
    offsets = states[:, :1, None].astype(np.int64) * chances.shape[1]
    own = chances.take(graph.play.take(nodes, axis=0) + offsets)
    going_on = own * (nodes != graph.roots)[..., None]
    going_on, starting = rules.by_action(going_on), rules.by_action(own - going_on)
    free = np.maximum(1 - going_on.sum(axis=1), 0)
    playing = going_on + starting * free[:, None]  # the floor on Free keeps the sum of `starting` within 1
    return np.column_stack([playing, np.maximum(1 - playing.sum(axis=1), 0)])


class _Walk:
    """Carries the policy's states forward through time, and sets each step's `chances` on the way."""

    def __init__(self, rules: Rules, relaxation: Relaxation) -> None:
        self._rules, graph, flows = rules, rules.graph, relaxation.flows()
        arrivals = relaxation.arrivals(flows)[graph.play_node]
        self.chances = np.divide(flows, arrivals, out=np.zeros_like(flows), where=arrivals > 0).T.copy()
        self._starts = np.flatnonzero(np.isin(graph.play_node, graph.roots))
        self._kinds = graph.play_kind[self._starts]
        self._flows = flows[self._starts].T
        self._share = relaxation.share
        self._least_free = 1.0  # of those that mattered

    def listed(self, clock: Clock) -> float:
        """Find Free exactly, and return the policy's value. Raises NotListable if the states are many."""
        rules, value, work = self._rules, 0.0, 0
        states, weights = rules.starts()
        for time in range(rules.graph.steps):
            now = states[:, 0] == time
            self._set_starts(time, states[now], weights[now], 1.0)
            choices = _distributions(rules, self.chances, states[now]) * weights[now, None]
            rows, actions = np.nonzero(choices)
            work += (len(states) + int(rules.graph.outcome_count.max()) * len(rows)) * rules.actions
            if work > _LISTING_WORK or clock.expired:
                raise NotListable
            before = states[now][rows]
            chances = rules.chances(before, actions) * choices[rows, actions][:, None]
            moves, outcomes = np.nonzero(chances)
            after, rewards, ended = rules.advance(before[moves], actions[moves], outcomes)
            value += float(chances[moves, outcomes] @ rewards)
            states = np.vstack([states[~now], after[~ended]])
            _, kept, merged = np.unique(comparable(states), return_index=True, return_inverse=True)
            weights = np.append(weights[~now], chances[moves, outcomes][~ended])
            states, weights = states[kept], np.bincount(merged, weights).astype(np.float64)
        return value

    def sampled(
        self, epsilon: float, samples: int | None, rng: np.random.Generator, deadline: Deadline
    ) -> dict[str, Any]:
        """Estimate Free from one population of runs, and say what their number supports."""
        rules, graph = self._rules, self._rules.graph
        error = max(2 * epsilon / 3, 1e-30)  # the paper's own epsilon, which loses up to 3/2 of itself
        confidence = 3 * math.log(2 * graph.steps * rules.arms / error)
        if samples is None:
            affordable = max(_FEWEST_SAMPLES, _SAMPLING_WORK // (rules.actions * graph.steps))
            samples = min(math.ceil(4 * confidence / error**2), affordable)
        run_seconds = _ACTION_SECONDS * rules.actions * graph.steps
        deadline.require(3 * run_seconds)
        samples = max(1, int(min(samples, deadline.remaining / (3 * run_seconds))))
        states, self._least_free = rules.first(np.zeros(samples)), 1.0
        for time in range(graph.steps):
            deadline.require()
            now = np.flatnonzero(states[:, 0] == time)
            here = states[now]
            self._set_starts(time, here, np.full(len(now), 1 / len(states)), (1 - error) ** 2)
            actions = pick(_distributions(rules, self.chances, here), rng.random(len(now)))
            states[now] = rules.advance(here, actions, rules.sample(here, actions, rng.random(len(now))))[0]
        supported = 1.5 * math.sqrt(confidence / (len(states) * self._least_free))
        nodes = int(np.diff(graph.first_node) @ graph.copies)
        return {
            "ratio": (0.5 - epsilon) * self._share if supported <= epsilon else None,
            "samples": len(states),
            "supported_epsilon": supported,
            "paper_samples": 8 * nodes * graph.steps * confidence / error**3,
        }

    def _set_starts(self, time: int, states: Array, weights: Floats, caution: float) -> None:
        graph, nodes, flows = self._rules.graph, states[:, 1:], self._flows[time]
        self.chances[time, self._starts] = 0.0
        leaving = _distributions(self._rules, self.chances, states)[:, -1]
        free = np.bincount(graph.kinds, (weights * leaving) @ (nodes == graph.roots)) / graph.copies
        # By Lemma 3.3 the true figure is at least half the chance that the relaxation starts any arm.
        free = np.maximum(free[self._kinds], flows @ graph.copies[self._kinds] / 2)
        self.chances[time, self._starts] = np.divide(
            caution * flows / 2, free, out=0 * flows, where=flows > 0
        )
        self._least_free = min(self._least_free, free.min(where=flows > 0, initial=1.0))
