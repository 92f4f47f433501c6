"""Named instances and seeded generators. Each returns keywords for `gym.make`."""

from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.limits import limits


def three_jobs() -> dict[str, Any]:
    """The jobs of the paper's Appendix A, where setting one aside earns 11.5 and cancelling only 11."""
    return {"jobs": [[(0.5, 6, 4), (0.5, 1, 4)], [(1, 9, 9)], [(0.5, 8, 8), (0.5, 4, 8)]], "budget": 10}


def tight_jobs(size: int = 10) -> dict[str, Any]:
    """The two jobs of the paper's section 3.1: no policy earns over 1, and the LP gives 2 - 1/size."""
    size = checks.whole(size, "size", 1)
    rare = Fraction(1, size)
    return {"jobs": [[(1 - rare, size + 1, 1), (rare, 1, 0)], [(1, 1, 1)]], "budget": size + 1}


def three_projects() -> dict[str, Any]:
    """A machine that wears out, a prospect that may hold a mine, and a contract that pays as it goes."""
    machine = [
        ("new", "run", 0.6, "new", 1.0),
        ("new", "run", 0.4, "worn", 1.0),
        ("worn", "run", 1.0, "worn", 0.3),
        ("worn", "repair", 1.0, "new", 0.0, 2),
    ]
    prospect = [
        ("unknown", "dig", 0.4, "rich", 0.0),
        ("unknown", "dig", 0.6, "barren", 0.0, 2),
        ("rich", "dig", 0.8, "rich", 2.5),
        ("rich", "dig", 0.2, "barren", 2.5),
    ]
    contract = [
        ("open", "work", 0.5, "done", [0.5, 1.5], 2),
        ("open", "work", 0.5, "done", [0.5, 0.5, 2.0], 3),
    ]
    return {"arms": [machine, prospect, contract], "budget": 10}


def random_arms(
    count: int = 3, budget: int = 10, *, nodes: int = 4, actions: int = 2, longest: int = 3, seed: int = 0
) -> dict[str, Any]:
    """Arms for `MarkovBandit-v0`, with cycles. A play has two outcomes, of 1 to `longest` steps."""
    count, nodes, actions, longest = _counts(count=count, nodes=nodes, actions=actions, longest=longest)
    rng = _generator(seed, 2 * count * nodes * actions)

    def play(node: int, action: int) -> list[tuple[Any, ...]]:
        chances, durations = _chances(rng, 2), rng.integers(1, longest + 1, 2)
        targets = rng.integers(nodes + 1, size=2)  # the node past the last is finished
        rewards = (rng.exponential() * rng.random(2) * durations).round(2)
        columns = (column.tolist() for column in (chances, targets, rewards, durations))
        return [(node, action, *outcome) for outcome in zip(*columns, strict=True)]

    arms = [
        [row for node in range(nodes) for action in range(actions) for row in play(node, action)]
        for _ in range(count)
    ]
    return {"arms": arms, "budget": budget}


def random_jobs(
    count: int = 5, budget: int = 15, *, outcomes: int = 3, longest: int = 10, seed: int = 0
) -> dict[str, Any]:
    """Jobs for `StochasticKnapsack-v0`, with sizes from 1 to `longest` and rewards that tend to follow."""
    count, outcomes, longest = _counts(count=count, outcomes=outcomes, longest=longest)
    rng, jobs = _generator(seed, count * outcomes), []
    for _ in range(count):
        sizes = rng.integers(1, longest + 1, outcomes)
        rewards = (rng.uniform(0.2, 2.0, outcomes) * np.sqrt(sizes)).round(2)
        jobs.append(
            list(zip(_chances(rng, outcomes).tolist(), sizes.tolist(), rewards.tolist(), strict=True))
        )
    return {"jobs": jobs, "budget": budget}


def random_priors(count: int = 3, budget: int = 10, *, seed: int = 0) -> dict[str, Any]:
    """Priors for `BernoulliBandit-v0` and `FuturisticBandit-v0`, with a and b between 1/2 and 4."""
    (count,) = _counts(count=count)
    priors = (2 ** _generator(seed, count).uniform(-1, 2, (count, 2))).round(2)
    return {"priors": [tuple(prior) for prior in priors.tolist()], "budget": budget}


def random_costly_priors(
    count: int = 3, budget: int = 10, *, dearest: int = 3, seed: int = 0
) -> dict[str, Any]:
    """The same priors for `BudgetedBandit-v0`, with costs from 1 to `dearest`."""
    count, dearest = _counts(count=count, dearest=dearest)
    costs = _generator(seed, count).spawn(1)[0].integers(1, dearest + 1, count)
    return {**random_priors(count, budget, seed=seed), "costs": costs.tolist()}


def _counts(**values: object) -> list[int]:
    counts = [checks.whole(value, field, 1) for field, value in values.items()]
    for field, count in zip(values, counts, strict=True):
        limits.require("states", count, field)
    return counts


def _generator(seed: object, rows: int) -> np.random.Generator:
    limits.require("memory", 400 * rows, "An instance of that size")
    return np.random.default_rng(checks.whole(seed, "seed"))


def _chances(rng: np.random.Generator, count: int) -> Any:
    return rng.dirichlet(np.ones(count))
