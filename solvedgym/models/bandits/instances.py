"""Named instances and seeded generators. Each returns keywords for `gym.make`."""

from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.limits import limits


def three_jobs() -> dict[str, Any]:
    """Keywords for `StochasticKnapsack-v0`: setting a job aside earns 11.5, and cancelling it only 11.

    They are the jobs of Appendix A in Ma's paper.
    """
    return {"jobs": [[(0.5, 6, 4), (0.5, 1, 4)], [(1, 9, 9)], [(0.5, 8, 8), (0.5, 4, 8)]], "budget": 10}


def tight_jobs(size: int = 10) -> dict[str, Any]:
    """Keywords for `StochasticKnapsack-v0` on which the linear program's bound is nearly twice the optimum.

    These are the two jobs of section 3.1 in Ma's paper. No policy earns over 1, and the bound is
    `2 - 1 / size`.
    """
    size = checks.whole(size, "size", 1)
    rare = Fraction(1, size)
    return {"jobs": [[(1 - rare, size + 1, 1), (rare, 1, 0)], [(1, 1, 1)]], "budget": size + 1}


def three_projects() -> dict[str, Any]:
    """Keywords for `MarkovBandit-v0`, and its default.

    The arms are a machine that wears out, a prospect that may hold a mine, and a contract that pays as it
    goes.
    """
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
    """Keywords for `MarkovBandit-v0`: random arms with cycles, in which a play has two outcomes.

    Args:
        count: The number of arms.
        budget: The number of time steps.
        nodes: The number of each arm's nodes.
        actions: The number of actions at each node.
        longest: A play lasts from 1 to this many time steps.
        seed: The same seed gives the same instance.
    """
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
    """Keywords for `StochasticKnapsack-v0`: random jobs, whose rewards tend to grow with their sizes.

    Args:
        count: The number of jobs.
        budget: The number of time steps.
        outcomes: The number of each job's outcomes.
        longest: Sizes are from 1 to this.
        seed: The same seed gives the same instance.
    """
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
    """Keywords for `BernoulliBandit-v0` and `FuturisticBandit-v0`: random Beta priors.

    Args:
        count: The number of arms. Each prior's a and b lie between 1/2 and 4.
        budget: The number of pulls.
        seed: The same seed gives the same instance.
    """
    (count,) = _counts(count=count)
    priors = (2 ** _generator(seed, count).uniform(-1, 2, (count, 2))).round(2)
    return {"priors": [tuple(prior) for prior in priors.tolist()], "budget": budget}


def random_costly_priors(
    count: int = 3, budget: int = 10, *, dearest: int = 3, seed: int = 0
) -> dict[str, Any]:
    """Keywords for `BudgetedBandit-v0`: the priors of `sg.bandits.random_priors`, with random costs.

    Args:
        count: The number of arms.
        budget: What all the pulls together may cost.
        dearest: A pull costs from 1 to this.
        seed: The same seed gives the same instance.
    """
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
