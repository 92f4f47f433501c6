"""What the approximate planners share: the relaxation, then a policy, its value and the bounds, in time."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import exact_return
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import sampled_returns
from solvedgym.core.solution import Solution, Table
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.planners.bandits import flat_price, kernels, sequential_bound, timing
from solvedgym.planners.bandits.arrays import Arrays
from solvedgym.planners.bandits.control_variate import ControlVariate
from solvedgym.planners.bandits.policies import RankingPolicy
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.relaxation_table import relaxation_details
from solvedgym.planners.bandits.sampled_bounds import WORTHWHILE, checked_episodes, raised
from solvedgym.planners.bandits.timing import Deadline, OutOfTime

_FEWEST_EPISODES, _USUAL_EPISODES, _MOST_EPISODES = 10, 100, 1000
_MOST_STATES = 20_000  # for an exact value, and fewer where there are many actions
_LISTING_WORK = 10**8
_CHEAP_WORK = 1e9  # roughly nanoseconds, for the relaxation behind a baseline
_SAMPLING_WORK = 2 * 10**7  # actions weighed, over all steps of all episodes


class BuiltPolicy(NamedTuple):
    policy: Policy
    details: Mapping[str, Any]
    value: float | None = None  # the policy's exact value, where the planner knows it


#: A planner's own part. It raises OutOfTime, through the Deadline, if it cannot finish.
Build = Callable[[Relaxation, Deadline, np.random.Generator], BuiltPolicy]
#: The same without prices: a policy and its details.
Baseline = Callable[[Deadline], tuple[RankingPolicy, Mapping[str, Any]]]


def solve_with(
    model: Bandit,
    clock: Clock,
    build: Build,
    gap: float | None,
    episodes: int | None,
    seed: int,
    most_work: float = math.inf,
) -> Solution:
    """Where the time is too short for all of it, `flat-price` answers, with the bounds found so far."""
    graph, episodes, rng = model.graph, checked_episodes(episodes), np.random.default_rng(seed)
    remedy = "Lower the budget, use fewer different arms, or use the planner 'auto'."
    limits.require("memory", timing.relaxation_memory(graph), "The relaxation", remedy)
    with clock.excusing():
        _compile()
    deadline, lower, upper = Deadline(clock), 0.0, math.inf
    with contextlib.suppress(OutOfTime):
        least = timing.least_seconds(graph)
        deadline.require(least + 2 * timing.sampling_seconds(graph, _FEWEST_EPISODES))
        reserve = least + 2 * timing.sampling_seconds(graph, _USUAL_EPISODES)
        relaxation = Relaxation(
            graph, clock.portion(0.5, clock.remaining - reserve), gap, deadline, most_work
        )
        upper = relaxation.upper
        policy, details, value = build(relaxation, deadline, rng)
        if value is None and episodes is None:
            value = _listed(model, policy, clock.portion(0.3))
        lower, upper = _bounds(model, relaxation, value, deadline)
        estimate, confidence = Estimate(value or 0.0), 1.0
        if value is None:
            samples = []
            if lower < (1 - 2 * WORTHWHILE) * upper:
                samples.append(flat_price.ranking_returns(model, rng.spawn(1)[0], deadline.remaining / 4))
            deadline.require(timing.pass_seconds(graph))
            process = ControlVariate(model.process(), relaxation.values())
            estimate = _sampled(model, process, policy, episodes, rng, clock, deadline)
            lower, confidence = raised(lower, upper, process.plain, *samples)
        clock.report(lower, upper)
        details = {
            **details,
            "episodes": estimate.episodes,
            **relaxation_details(model, relaxation),
            "relaxation_upper": relaxation.upper,
            "relaxation_gap": max(relaxation.upper - relaxation.attained, 0.0),
            "prices": Table(("time", "price"), list(enumerate(relaxation.prices.tolist()))),
        }
        return Solution(
            policy,
            min(estimate.value, upper),
            lower,
            upper,
            estimate.stderr,
            details=details,
            confidence=confidence,
        )
    return flat_price.solve_within(model, clock, episodes, rng, lower, upper)


def solve_baseline(
    model: Bandit, clock: Clock, build: Baseline, gap: float | None, episodes: int | None, seed: int
) -> Solution:
    """For a policy that needs no prices. Unless a `gap` is asked for, it takes only bounds that are cheap."""
    graph, episodes, rng = model.graph, checked_episodes(episodes), np.random.default_rng(seed)
    cheap = timing.least_seconds(graph) <= _CHEAP_WORK / 4e9
    if timing.relaxation_memory(graph) <= limits.memory and (cheap or gap is not None):
        work = _CHEAP_WORK if gap is None else math.inf
        return solve_with(
            model, clock, lambda _, deadline, __: BuiltPolicy(*build(deadline)), gap, episodes, seed, work
        )
    cells = len(graph.play_node) * min(int(graph.duration.max()), graph.steps)
    limits.require("memory", 48 * cells, "The plays' rewards for each time left", "Use the planner 'auto'.")
    with clock.excusing():
        _compile()
    deadline, estimate = Deadline(clock), None
    with contextlib.suppress(OutOfTime):
        deadline.require(2e-8 * cells + 2 * timing.sampling_seconds(graph, _FEWEST_EPISODES))
        policy, details = build(deadline)
        if policy.scores.shape[1] == 1:
            count = episodes or flat_price.usual_episodes(model)
            estimate = Estimate.of(
                flat_price.sampled(policy, Arrays.of(graph), count, rng, clock.portion(0.5))
            )
        else:
            estimate = _sampled(model, model.process(), policy, episodes, rng, clock.portion(0.5), deadline)
    bounds = flat_price.solve_within(model, clock, None if estimate else episodes, rng)
    if estimate is None:
        return bounds
    details = {**details, "episodes": estimate.episodes}
    return dataclasses.replace(
        bounds,
        policy=policy,
        value=min(estimate.value, bounds.upper),
        stderr=estimate.stderr,
        planner="",
        details=details,
    )


def _bounds(
    model: Bandit, relaxation: Relaxation, value: float | None, deadline: Deadline
) -> tuple[float, float]:
    """Proven bounds on the optimum, given the policy's exact value if that is known."""
    graph, upper = relaxation.graph, min(relaxation.upper, flat_price.clairvoyant_bound(model))
    lower = sequential_bound.lower_bound(
        graph, Arrays.of(graph), relaxation.order(), None, deadline.remaining / 5
    )
    lower, upper = flat_price.rounded_outward(graph, lower, max(upper, value or 0.0))
    return max(lower, value or 0.0), upper


def _listed(model: Bandit, policy: Policy, clock: Clock) -> float | None:
    """The policy's exact value, if it reaches few states."""
    rules = model.process()
    if policy.private_randomness:
        return None
    states = min(_MOST_STATES, _LISTING_WORK // rules.actions**2)
    seconds_each = int(model.graph.outcome_count.max()) * (1e-6 + 2e-8 * rules.arms)

    def charge(count: int) -> None:
        nonlocal states
        states -= count
        if states < 0 or clock.remaining <= count * seconds_each:
            raise NotListable

    try:
        return exact_return(rules, _Interruptible(policy, charge))
    except NotListable:
        return None


def _sampled(
    model: Bandit,
    process: Process,
    policy: Policy,
    episodes: int | None,
    rng: np.random.Generator,
    clock: Clock,
    deadline: Deadline,
) -> Estimate:
    """The first batch of episodes may run up to the deadline, and the others only up to the limit."""
    graph, rules = model.graph, model.process()
    affordable = _SAMPLING_WORK // (rules.actions * graph.steps)
    left = episodes or max(_USUAL_EPISODES, min(_MOST_EPISODES, affordable))
    roomy = 3 * timing.sampling_seconds(graph, _USUAL_EPISODES) < deadline.remaining
    watched = _Interruptible(policy, lambda _: deadline.require())
    count, parts = min(left, _USUAL_EPISODES if roomy else _FEWEST_EPISODES), []
    while count:
        began = clock.seconds
        try:
            parts.append(sampled_returns(process, watched, count, rng))
        except OutOfTime:
            if not parts:
                raise
            break
        left, seconds_each = left - count, max(clock.seconds - began, 1e-6) / count
        count = int(min(left, _MOST_EPISODES, clock.remaining / seconds_each))
    return Estimate.of(np.concatenate(parts))


class _Interruptible(Policy):
    """A policy that first tells `watch` how many observations it is asked about, and so can be stopped."""

    def __init__(self, policy: Policy, watch: Callable[[int], None]) -> None:
        self._policy, self._watch = policy, watch

    def probabilities(self, observations: Array) -> Floats:
        return self._policy.probabilities(observations)

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        return self._policy.first_memory(count, rng)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        self._watch(len(observations))
        return self._policy.decide(observations, masks, memory, rng)


@functools.cache
def _compile() -> None:
    """Run the kernels on a tiny bandit, so that compiling them does not use up the grace."""
    model = BernoulliBandit(((1, 1),), 2, True)
    flat_price.compile_kernels()
    relaxation, start = Relaxation(model.graph, Clock()), np.zeros(1, dtype=np.int64)
    kernels.look_ahead(
        relaxation.tables, start, model.graph.roots[None], 1, np.zeros_like(relaxation.values())
    )
