"""The instances of `hard-v1`. docs/suites.md says why each is hard."""

import math
from typing import Any

import numpy as np

from solvedgym.models.fairness.instances import random_table
from solvedgym.models.restart.instances import random_game
from solvedgym.models.stopping.instances import random_grid, random_ring

Keywords = dict[str, Any]


def hard_instances(seed: int = 0) -> dict[str, tuple[str, Keywords]]:
    """The suite has seed 0. Another draws the random instances anew, to try settings on."""
    hidden_counts = {"priors": [(1, 1)] * 10, "budget": 100, "observe": "last", "idle": False}
    return {
        "restart-coins": ("Hazing-v0", _coins()),
        "restart-patience": ("RestartGame-v0", random_game(8, 600, seed=seed) | {"discount": 0.99}),
        "stopping-prizes": ("GraphStopping-v0", _prizes(seed) | {"stopping": {80: 0.5, 120: 0.5}}),
        "stopping-ring": ("AdversarialStopping-v0", random_ring(200, 4, seed=seed) | {"mean_time": 60}),
        "fairness-pair": ("Fairness-v0", _hidden_pair(seed) | {"horizon": 10}),
        "fairness-turns": ("Fairness-v0", _turns_or_compromises(seed) | {"horizon": 60}),
        "bandits-memory": ("BernoulliBandit-v0", hidden_counts),
        "bandits-projects": ("MarkovBandit-v0", _projects(seed) | {"budget": 40}),
        "posg-channel": ("MABC-v0", {"horizon": 20, "recall": 3}),
        "posg-tiger": ("AdversarialTiger-v0", {"horizon": 20, "recall": 3}),
    }


def _coins(rounds: int = 20) -> Keywords:
    """Eight nearly equal costs, of which only the largest passes the goal's threshold in `rounds` rounds."""
    goal, costs = 2000, range(1000, 1024, 3)
    hazing = [(goal - cost, goal - cost) for cost in costs]
    return {"pairs": [*hazing, (goal, goal + rounds * costs[-1] - 1)]}


def _prizes(seed: int) -> Keywords:
    """A grid whose kth best edge pays 1,000 / √k, so that few edges are worth a detour."""
    grid = random_grid(40, 40)
    ranks = 1 + np.random.default_rng(seed).permutation(len(grid["edges"]))
    weights = [math.isqrt(1000**2 // rank) for rank in ranks.tolist()]
    return grid | {
        "edges": [(*edge[:2], weight) for edge, weight in zip(grid["edges"], weights, strict=True)]
    }


def _hidden_pair(seed: int, size: int = 150) -> Keywords:
    """A random table with two more actions. Each pays half of the people, so they are fair only together."""
    half = 106 * (np.arange(size) % 2)
    return {"rewards": np.vstack([random_table(size, size, seed=seed)["rewards"], half, 106 - half])}


def _turns_or_compromises(seed: int, people: int = 8, compromises: int = 16) -> Keywords:
    """A turn pays one person, so taking turns gives each 100 a step. A compromise pays everyone less."""
    turns = 100 * people * np.eye(people, dtype=np.int64)
    amounts = np.random.default_rng(seed).integers(50, 65, (compromises, 1), endpoint=True)
    return {"rewards": np.vstack([turns, amounts.repeat(people, axis=1)])}


def _projects(seed: int) -> Keywords:
    """Three projects, which pay half their count of stages at each play once all stages are built."""
    lengths = np.random.default_rng(seed).choice(np.arange(7, 14), 3, replace=False)
    return {"arms": [_project(stages) for stages in lengths.tolist()]}


def _project(stages: int) -> list[tuple[Any, ...]]:
    """Building pays nothing, and may fail. Selling pays 1 at once, and undoes the work."""
    rows: list[tuple[Any, ...]] = []
    for stage in range(stages):
        rows += [
            (stage, "build", 0.8, stage + 1, 0),
            (stage, "build", 0.2, stage, 0),
            (stage, "sell", 1, 0, 1),
        ]
    return [*rows, (stages, "run", 1, stages, stages / 2)]
