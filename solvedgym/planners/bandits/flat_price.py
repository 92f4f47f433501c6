"""One price for all time steps: a bound and an index policy whose work hardly grows with the budget.

This is the Lagrangian relaxation of the budget alone. Give each node a surplus of at least 0, and let `rate`
be the most that any play earns for each of its steps, counting the change in its arm's surplus. No policy
then earns more than `rate` times the budget, plus the surplus of the roots. That holds for any surplus;
value iteration at the right price makes it tight. A play's index is the reward for each step of making it
and then going on for as long as that beats the price.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.bandits.graph import FINISHED, IDLE, Graph
from solvedgym.models.bandits.model import Bandit, BernoulliBandit, FuturisticBandit, StochasticKnapsack
from solvedgym.planners.bandits import rollouts, sequential_bound
from solvedgym.planners.bandits.arrays import Arrays, paid_within
from solvedgym.planners.bandits.many_pulls.clairvoyant import Clairvoyant
from solvedgym.planners.bandits.policies import RankingPolicy, explore_then_choose, posterior_means
from solvedgym.planners.bandits.sampled_bounds import WORTHWHILE, checked_episodes, raised
from solvedgym.planners.bandits.timing import Deadline
from solvedgym.planners.dispatch import run
from solvedgym.solvers.jit import njit

_GRACE = 0.3  # seconds; it may start at another planner's deadline
_PRICES = 24  # tried, by bisection
_MARKDOWNS = (0.9, 0.6)
_SWEEP_WORK = 5 * 10**6  # outcomes weighed at one price, where arms have cycles
_SAMPLING_WORK = 5 * 10**7  # time steps, over all episodes
_MOST_EPISODES = 20_000  # for a sampled lower bound
_ROUNDING = 2.0**-52


class _Priced(NamedTuple):
    """The arms, each alone against one price."""

    price: float
    rate: float
    surplus: Floats  # of each node
    spent: Floats  # the time for which its arm goes on from there
    indices: Floats  # of each node's best play, and -1 for the others


def solve(model: Bandit, clock: Clock, *, episodes: int | None = None, seed: int = 0) -> Solution:
    if isinstance(model, BernoulliBandit) and model.is_huge:
        return run(model, "tuned-gittins", clock, episodes=episodes, seed=seed)
    with clock.excusing():
        compile_kernels()
    return solve_within(model, clock, checked_episodes(episodes), np.random.default_rng(seed))


@functools.cache
def compile_kernels() -> None:
    """Run them on a tiny bandit, so that compiling them does not use up the grace."""
    solve_within(BernoulliBandit(((1, 1),), 2, True), Clock(), 2, np.random.default_rng(0))


def solve_within(
    model: Bandit,
    clock: Clock,
    episodes: int | None,
    rng: np.random.Generator,
    lower: float = 0.0,
    upper: float = math.inf,
) -> Solution:
    """`lower` and `upper` are bounds that are known already."""
    graph, deadline = model.graph, Deadline(clock, _GRACE)
    arms = Arrays.of(graph)
    policy, bound, promise, spent = _ranking(model, arms, rng, deadline)
    order = np.argsort(-promise[graph.kinds], kind="stable")
    worth = sequential_bound.lower_bound(graph, arms, order, spent, max(deadline.remaining / 4, 0.05))
    if isinstance(model, BernoulliBandit):  # one arm, pulled every time
        worth = max(worth, model.budget * max(a / (a + b) for a, b in set(model.priors)))
    lower, upper = rounded_outward(graph, max(lower, worth), min(upper, bound, clairvoyant_bound(model)))
    clock.report(lower, upper)
    returns = sampled(policy, arms, episodes or usual_episodes(model), rng, Clock(deadline.remaining))
    if episodes is None and lower * (1 + WORTHWHILE) < returns.mean():
        more = usual_episodes(model, _MOST_EPISODES) - len(returns)
        returns = np.append(returns, sampled(policy, arms, more, rng, Clock(0.8 * deadline.remaining)))
    (lower, confidence), estimate = raised(lower, upper, returns), Estimate.of(returns)
    clock.report(lower, upper)
    found = Solution(policy, min(estimate.value, upper), lower, upper, estimate.stderr, "flat-price")
    return dataclasses.replace(found, details={"episodes": estimate.episodes}, confidence=confidence)


def ranking_returns(model: Bandit, rng: np.random.Generator, seconds: float) -> Floats:
    """Episodes of this planner's policy, which are quick enough to bound the optimum for any other."""
    arms, deadline = Arrays.of(model.graph), Deadline(Clock(seconds), 0.0)
    policy = _ranking(model, arms, rng, deadline)[0]
    return sampled(policy, arms, usual_episodes(model, _MOST_EPISODES), rng, Clock(deadline.remaining))


def _ranking(
    model: Bandit, arms: Arrays, rng: np.random.Generator, deadline: Deadline
) -> tuple[RankingPolicy, float, Floats, Floats | None]:
    """The policy, an upper bound, and for each kind of arm its first index and how long it will be run."""
    graph = model.graph
    roots = graph.first_node[:-1]
    if isinstance(model, FuturisticBandit):  # pulls earn nothing, so they have no rate
        means = posterior_means(model)
        return explore_then_choose(model, means), float(means.max()), means[roots], None
    bound, priced = _best_price(graph, arms, Clock(deadline.remaining / 3))
    policy, priced = _best_policy(model, arms, priced, rng, Clock(deadline.remaining / 3))
    return policy, bound, priced.indices[graph.play[roots]].max(axis=1), priced.spent[roots]


def clairvoyant_bound(model: Bandit) -> float:
    """Infinite unless the arms are Bernoulli."""
    if isinstance(model, BernoulliBandit):
        return Clairvoyant(model.priors, model.budget).upper
    return math.inf


def rounded_outward(graph: Graph, lower: float, upper: float) -> tuple[float, float]:
    """Bounds that the rounding of sums over all steps and arms cannot have taken past the optimum."""
    error = _ROUNDING * (graph.steps + len(graph.kinds))
    return lower * (1 - error), max(upper, lower) * (1 + 1e-13 + error)


def _priced(arms: Arrays, price: float) -> _Priced:
    return _Priced(price, *_sweep(arms, price, int(np.clip(_SWEEP_WORK // len(arms.chance), 3, 500))))


def _best_price(graph: Graph, arms: Arrays, clock: Clock) -> tuple[float, _Priced]:
    """The lowest bound that was found, and the arms at its price."""
    roots = graph.first_node[:-1]
    steps = graph.steps - 1 + min(int(graph.duration.max()), graph.steps)  # the last play may overrun
    best = _Priced(0.0, *_sweep(arms, 0.0, 0))
    upper, low, high, price = best.rate * steps, 0.0, best.rate, 0.0
    for _ in range(_PRICES):
        if clock.expired:
            break
        priced = _priced(arms, price)
        if (bound := priced.rate * steps + float(graph.copies @ priced.surplus[roots])) <= upper:
            upper, best = bound, priced
        too_low = graph.copies @ priced.spent[roots] > steps or priced.rate > price * (1 + 1e-6)
        low, high = (price, min(high, upper / steps)) if too_low else (low, price)
        if high <= low:
            break
        price = (low + high) / 2
    return upper, best


def _best_policy(
    model: Bandit, arms: Arrays, priced: _Priced, rng: np.random.Generator, clock: Clock
) -> tuple[RankingPolicy, _Priced]:
    """At the bound's price the best arms only break even, so a few episodes try lower prices too."""
    graph, price, seed = model.graph, priced.price, rng.integers(2**63)

    def trial(tried: _Priced) -> tuple[float, RankingPolicy, _Priced]:
        policy = RankingPolicy(model, _scores(graph, tried)[:, None])
        if clock.expired:
            return -math.inf, policy, tried
        luck = np.random.default_rng(seed)
        returns = sampled(policy, arms, usual_episodes(model) // 4, luck, clock.portion(0.2))
        return Estimate.of(returns).value, policy, tried

    best = trial(priced)
    for share in _MARKDOWNS:
        if price and not clock.expired:
            best = max(best, trial(_priced(arms, share * price)), key=lambda each: each[0])
    return best[1:]


def _scores(graph: Graph, priced: _Priced) -> Floats:
    """Without preemption, an arm that still beats the price is not given up for another."""
    if graph.preemption:
        return priced.indices
    under_way = (graph.depth > 0) & (priced.surplus > 0)
    # The others go below 0 in their own order. An offset would blur small indices beside a huge one.
    lowered = np.where(under_way[graph.play_node], priced.indices, -1 / (np.abs(priced.indices) + 1e-300))
    return np.where(priced.indices < 0, -np.finfo(np.float64).max, lowered)


def usual_episodes(model: Bandit, most: int = 1000) -> int:
    graph, plays = model.graph, model.graph.steps
    if isinstance(model, StochasticKnapsack):  # no node is played twice
        plays = min(plays, int(graph.copies @ np.diff(graph.first_node)))
    if isinstance(model, FuturisticBandit):  # in a large table each play waits for memory
        plays *= 1 + len(graph.depth) // 200_000
    return int(np.clip(_SAMPLING_WORK // (plays + len(graph.kinds)), 20, most))


def sampled(policy: RankingPolicy, arms: Arrays, left: int, rng: np.random.Generator, clock: Clock) -> Floats:
    """Up to `left` episodes. The clock does not stop the first two."""
    size = 2
    parts: list[Floats] = []
    while left and not (parts and clock.expired):
        began = clock.seconds
        parts.append(rollouts.returns(policy, arms, min(left, size), rng))
        left -= len(parts[-1])
        # Batches do not change the draws. Each clears a number for every node, so they must not stay small.
        if clock.seconds - began < np.clip(clock.remaining / 50, 0.02, 0.25):
            size *= 2
    return np.concatenate([np.zeros(0), *parts])


@njit()
def _sweep(arms: Arrays, price: float, sweeps: int) -> tuple[float, Floats, Floats, Floats]:
    """The later fields of `_Priced`, after at most `sweeps` rounds of value iteration from a surplus of 0.

    A play counts with the most that it can pay in time, so a prize that comes too late is left out.
    """
    steps, first_node, depth, first_play, first_outcome, chance, target, duration, reward, _, _ = arms
    first_paid, paid = arms.first_paid, arms.paid
    surplus, earned, spent = np.zeros(len(depth)), np.zeros(len(depth)), np.zeros(len(depth))
    rate, indices = 0.0, np.full(len(first_outcome) - 1, -1.0)
    for kind in range(len(first_node) - 1):
        for sweep in range(sweeps + 1):
            updating, cyclic, changed, own_rate = sweep < sweeps, False, False, 0.0
            for node in range(first_node[kind + 1] - 1, first_node[kind] - 1, -1):
                left, best, most = steps - depth[node], IDLE, -np.inf
                for play in range(first_play[node], first_play[node + 1] if left > 0 else 0):
                    gain = length = worth = total = time = 0.0
                    for at in range(first_outcome[play], first_outcome[play + 1]):
                        now = reward[at] if duration[at] <= left else paid_within(at, left, first_paid, paid)
                        gain += chance[at] * now
                        length += chance[at] * min(duration[at], left)
                        if target[at] != FINISHED and duration[at] < left:
                            cyclic |= target[at] <= node
                            worth += chance[at] * surplus[target[at]]
                            total += chance[at] * earned[target[at]]
                            time += chance[at] * spent[target[at]]
                    # Rounded up, since a large surplus could otherwise swallow what a step earns.
                    error = _ROUNDING * (first_outcome[play + 1] - first_outcome[play] + 3)
                    worth = (gain + worth) * (1 + error)
                    better = worth * (1 + _ROUNDING) - price * length
                    if better > most:
                        indices[best], indices[play] = -1.0, (gain + total) / (length + time)
                        best, most = play, better
                    else:
                        indices[play] = -1.0
                    if updating and better > surplus[node]:
                        surplus[node], earned[node], spent[node] = better, gain + total, length + time
                        changed = True
                    own_rate = max(own_rate, (worth - surplus[node]) / length)
            if not (cyclic and changed):
                break
        rate = max(rate, own_rate)
    return rate, surplus, spent, indices
