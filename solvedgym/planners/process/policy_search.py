"""A linear policy by the cross-entropy method, for a process whose states cannot be listed.

Mannor, Rubinstein and Gat, "The Cross Entropy Method for Fast Policy Search". Each generation plays many
policies on the same draws, and fits a normal distribution to the weights of the best.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.model import Model
from solvedgym.core.process import Process
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.process.graph import PATIENCE, OutOfTime, no_end
from solvedgym.planners.process.policies import LinearPolicy
from solvedgym.planners.process.returns import listed_return

_GENERATIONS, _POLICIES, _ELITE, _EPISODES = 30, 48, 8, 32
_SECONDS = 20.0  # without a time limit
_FINAL_EPISODES = 1000


def solve(model: Model, clock: Clock, *, seed: int = 0) -> Solution:
    return bounded(model.process(), clock, seed, math.inf)


def bounded(process: Process, clock: Clock, seed: int, upper: float) -> Solution:
    """`upper` is a bound that is known. The lower one is the policy's value, if that can be listed."""
    rng, budget = np.random.default_rng(seed), clock if clock.remaining < math.inf else Clock(_SECONDS)
    policy = _search(process, budget.portion(0.5), rng)
    estimate, lower = None, -math.inf
    with contextlib.suppress(OutOfTime, TooLarge):
        estimate = Estimate(lower := listed_return(process, policy, budget.portion(0.6)))
    if estimate is None:
        returns, left = _play(
            process, lambda seen, masks, _: policy.choose(seen, masks), 1, _FINAL_EPISODES, rng
        )
        if len(left):
            raise no_end(left[0], _most_steps(process))
        estimate = Estimate.of(returns[0])
    upper = max(lower, min(upper, process.most_return))
    clock.report(lower, upper)
    return Solution(policy, estimate.value, lower, upper, estimate.stderr, "policy-search")


def _search(process: Process, clock: Clock, rng: np.random.Generator) -> LinearPolicy:
    low, high = process.low.astype(np.float64), process.high.astype(np.float64)
    finite = np.isfinite(low) & np.isfinite(high) & (low < high)
    low, high = np.where(finite, low, -1), np.where(finite, high, 1)
    centre, unit = (low + high) / 2, (high - low) / 2
    mean = np.zeros((len(low) + 1, process.actions))
    spread = np.ones_like(mean)
    for generation in range(_GENERATIONS):
        drawn = mean + spread * rng.standard_normal((_POLICIES, *mean.shape))

        def choose(seen: Array, masks: Array, episodes: Ints, drawn: Floats = drawn) -> Ints:
            inputs = np.zeros((_POLICIES * _EPISODES, len(centre) + 1))
            inputs[episodes, :-1], inputs[:, -1] = (seen - centre) / unit, 1
            scores = (inputs.reshape(_POLICIES, _EPISODES, -1) @ drawn).reshape(len(inputs), -1)[episodes]
            chosen: Ints = np.where(masks, scores, -np.inf).argmax(axis=1)
            return chosen

        returns = _play(process, choose, _POLICIES, _EPISODES, rng, clock)[0].mean(axis=1)
        if clock.expired and generation:
            break
        elite = drawn[np.argsort(-returns, kind="stable")[:_ELITE]]
        mean, spread = elite.mean(axis=0), elite.std(axis=0) + 0.3 / (1 + generation)
    weights = mean[:-1] / unit[:, None]
    return LinearPolicy(weights, mean[-1] - centre @ weights)


def _play(
    process: Process,
    choose: Callable[[Array, Array, Ints], Ints],
    policies: int,
    episodes: int,
    rng: np.random.Generator,
    clock: Clock | None = None,
) -> tuple[Floats, Array]:
    """Returns as [policy][episode], and the states of episodes that did not end. Those count as -inf."""
    running, returns = np.arange(policies * episodes), np.zeros(policies * episodes)
    states = process.first(rng.random(episodes)[running % episodes])
    for _ in range(_most_steps(process)):
        actions = choose(process.observe(states), process.legal(states), running)
        outcomes = process.sample(states, actions, rng.random(episodes)[running % episodes])
        states, rewards, ended = process.advance(states, actions, outcomes)
        returns[running] += rewards
        states, running = states[~ended], running[~ended]
        if not len(running) or (clock is not None and clock.expired):
            break
    returns[running] = -np.inf
    return returns.reshape(policies, episodes), states


def _most_steps(process: Process) -> int:
    return PATIENCE if process.most_steps == math.inf else int(process.most_steps)
