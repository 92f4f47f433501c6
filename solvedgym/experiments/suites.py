"""Named grids. One with a version never changes, so that two papers can compare their numbers."""

from collections.abc import Callable
from typing import Any

from solvedgym.core.errors import unknown
from solvedgym.experiments.hard_instances import hard_instances
from solvedgym.models.bandits.instances import random_arms, random_jobs
from solvedgym.models.fairness.instances import greedy_trap, random_table, teaching
from solvedgym.models.restart.instances import random_game
from solvedgym.models.stopping.instances import random_graph


def _standard_v1() -> dict[str, Any]:
    envs = {
        "restart-easy": ("Hazing-v0", random_game(8, 60, seed=1)),
        "restart-medium": ("RestartGame-v0", {"discount": 0.8}),
        "restart-hard": ("Hazing-v0", random_game(30, 500, seed=2)),
        "stopping-easy": ("GraphStopping-v0", random_graph(8) | {"stopping": {3: 0.5, 7: 0.5}}),
        "stopping-medium": ("AdversarialStopping-v0", random_graph(14) | {"mean_time": 10}),
        "stopping-hard": ("GraphStopping-v0", random_graph(200, 4) | {"stopping": {10: 0.5, 50: 0.5}}),
        "fairness-easy": ("Fairness-v0", teaching() | {"horizon": 10}),
        "fairness-medium": ("Fairness-v0", greedy_trap() | {"horizon": 30}),
        "fairness-hard": ("Fairness-v0", random_table(4, 4) | {"horizon": 24}),
        "bandits-easy": ("StochasticKnapsack-v0", random_jobs(5, 15)),
        "bandits-medium": ("MarkovBandit-v0", random_arms(4, 15)),
        "bandits-hard": ("BernoulliBandit-v0", {"priors": [(1, 1)] * 3, "budget": 15}),
        "posg-easy": ("AdversarialTiger-v0", {"horizon": 3}),
        "posg-medium": ("Recycling-v0", {"horizon": 4}),
        "posg-hard": ("CompetitiveTiger-v0", {"horizon": 4}),
    }
    agents = ["ppo", "maskable-ppo", "a2c", "dqn", "q-learning", "self-play"]
    return {"envs": envs, "agents": agents, "seeds": 5, "steps": 200_000}


def _quick_v1() -> dict[str, Any]:
    standard = _standard_v1()["envs"]
    envs = {name.removesuffix("-easy"): env for name, env in standard.items() if name.endswith("-easy")}
    return {"envs": envs, "agents": ["ppo", "q-learning", "self-play"], "seeds": 3, "steps": 50_000}


def _hard_v1() -> dict[str, Any]:
    """The options come from benchmarks/settings.py."""
    envs = hard_instances()
    one_player = [name for name in envs if not name.startswith("posg")]
    ppo = {"n_envs": 100, "batch_size": 500, "gae_lambda": 0.95, "ent_coef": 0.05}
    options: dict[str, dict[str, Any]] = {
        "maskable-ppo": ppo | {"only_on": one_player},
        "recurrent-ppo": {"only_on": "bandits-memory"},
        "q-learning": {"only_on": one_player},
        "mmd": {"gae_lambda": 0.7},
        "thompson": {},
        "ucb": {},
        "bayes-ucb": {},
    }
    agents = {name: (name, chosen) for name, chosen in options.items()}
    return {"envs": envs, "agents": agents, "seeds": 3, "steps": 500_000, "checkpoints": 5}


SUITES: dict[str, Callable[[], dict[str, Any]]] = {
    "quick-v1": _quick_v1,
    "standard-v1": _standard_v1,
    "hard-v1": _hard_v1,
}
LATEST = {name.partition("-v")[0]: name for name in SUITES}


def named(given: object) -> str | None:
    """The suite that `given` names, with its version. None if it is not meant as one."""
    if not isinstance(given, str) or given.partition("-v")[0] not in LATEST:
        return None
    if (name := LATEST.get(given, given)) not in SUITES:
        raise unknown("suite", given, SUITES)
    return name
