"""Whether `time_limit` holds: every planner, at its largest sizes. Each family is a section."""

import contextlib
import random
import time
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import solvedgym as sg
from benchmarks.harness import Target, isolated, main, verdict
from solvedgym.planners.dispatch import planner_names

_TIMEOUT = 60  # seconds for one case, after which it counts as missed


class Case(NamedTuple):
    id: str
    size: str
    keywords: Callable[[], dict]
    planners: str = ""  # their names; by default all of the id's
    limit: float = 1.0


def _jobs(count, budget, **keywords):
    return lambda: sg.bandits.random_jobs(count, budget) | keywords


def _graph(vertices, **keywords):
    return lambda: sg.stopping.random_graph(vertices) | keywords


def _long_law(vertices, times):
    return lambda: _graph(vertices, stopping=dict.fromkeys(range(times), Fraction(1, times)))()


def _table(actions, beneficiaries, horizon):
    return lambda: sg.fairness.random_table(actions, beneficiaries) | {"horizon": horizon}


def _identity(size, horizon):
    return lambda: {"rewards": np.eye(size, dtype=int), "horizon": horizon}


def _game(horizon, **keywords):
    return lambda: {"horizon": horizon} | keywords


def _random_game(horizon, *sizes, **keywords):
    return lambda: sg.posg.random_game(*sizes) | {"horizon": horizon} | keywords


def _hard_hazing(actions, cost, threshold):
    """All costs but the last are multiples of 6, so that no search ends early just above the threshold."""

    def keywords():
        rng = random.Random(0)
        costs = [6 * rng.randrange(cost // 12, cost // 6) + (at == actions - 1) for at in range(actions)]
        thresholds = [-1, *sorted(rng.randrange(threshold) for _ in costs[1:])]
        return {"pairs": [(0, threshold), *((-c, t) for c, t in zip(costs, thresholds, strict=True))]}

    return keywords


_PRIVATE = "auto lp cfr pbvi best-response"
_RESUMING = "auto exact index lp-priority gittins greedy flat-price"
CASES = {
    "posg": [
        Case("Recycling", "horizon 6,000", _game(6000), _PRIVATE, 2),
        Case("Recycling", "horizon 1,000,000", _game(10**6), _PRIVATE, 3),
        Case("Recycling", "horizon 1,000,000, uniform opponent", _game(10**6, opponent="uniform"), _PRIVATE),
        Case("AdversarialTiger", "horizon 6", _game(6), "lp", 5),
        Case("AdversarialTiger", "horizon 12", _game(12), _PRIVATE, 5),
        Case("CompetitiveTiger", "horizon 30,000", _game(30_000), _PRIVATE),
        Case("CompetitiveTiger", "horizon 2,000, public", _game(2000, information="public")),
        Case(
            "MABC", "horizon 1,000,000, full", _game(10**6, information="full"), "auto backward best-response"
        ),
        Case("ZeroSumPOSG", "1,000 states, horizon 10,000", _random_game(10**4, 1000, 2, 1), _PRIVATE),
        Case("ZeroSumPOSG", "400 actions, horizon 2", _random_game(2, 2, 400, 1), _PRIVATE),
        Case("ZeroSumPOSG", "1,296 events, public", _random_game(3, 20, 6, 6, information="public")),
    ],
    "restart": [
        Case("Hazing", "1,000 actions, threshold 4e9", _hard_hazing(1000, 10**8, 4 * 10**9)),
        Case("Hazing", "5,000 actions, threshold 3e10", _hard_hazing(5000, 2 * 10**9, 3 * 10**10)),
        Case("Hazing", "100,000 actions", _hard_hazing(10**5, 10**9, 10**10)),
        Case("RestartGame", "1,000 actions, threshold 4e9", _hard_hazing(1000, 10**8, 4 * 10**9)),
        Case("RestartGame", "200,000 runs", lambda: {"sequence": [0, 1] * 10**5}),
        Case("RestartGame", "1,000,000 agents", lambda: {"population": 10**6}),
    ],
    "fairness": [
        Case("Fairness", "6 by 4, 1,000,000 steps", _table(6, 4, 10**6)),
        Case("Fairness", "300 by 100, 365 steps", _table(300, 100, 365)),
        Case("Fairness", "2,000 by 50, 365 steps", _table(2000, 50, 365)),
        Case("Fairness", "10,000 by 200, 1,000,000 steps", _table(10_000, 200, 10**6)),
        Case("Fairness", "identity of 400, 1,000,000 steps", _identity(400, 10**6)),
    ],
    "stopping": [
        Case("GraphStopping", "300,000 vertices, time 1,000", _graph(300_000, stopping=1000)),
        Case("GraphStopping", "1,000 vertices, time 10¹²", _graph(1000, stopping=10**12)),
        Case("GraphStopping", "20 vertices, 200,000 stopping times", _long_law(20, 200_000)),
        Case(
            "AdversarialStopping",
            "ring of 500,000",
            lambda: sg.stopping.random_ring(500_000) | {"mean_time": 10**5},
        ),
    ],
    "bandits": [
        Case("MarkovBandit", "budget 1,000,000", lambda: {"budget": 10**6}, _RESUMING),
        Case("MarkovBandit", "40 arms, budget 400", lambda: sg.bandits.random_arms(40, 400), _RESUMING),
        Case("StochasticKnapsack", "50,000 jobs, budget 100", _jobs(50_000, 100), limit=2),
        Case("StochasticKnapsack", "18 jobs, budget 60", _jobs(18, 60), "exact"),
        Case(
            "BernoulliBandit", "5 arms, 200 pulls", lambda: {"priors": [(1, 1)] * 5, "budget": 200}, _RESUMING
        ),
        Case("BernoulliBandit", "2 arms, 3,000 pulls", lambda: {"budget": 3000}, "auto index"),
        Case("FuturisticBandit", "50,000 arms, 3 pulls", lambda: sg.bandits.random_priors(50_000, 3), "auto"),
        Case("BudgetedBandit", "budget 1,500", lambda: {"budget": 1500}, "auto"),
    ],
}


def allowed(limit):
    return limit + max(limit / 4, 2.0)


def _run(family, number):
    """For each planner of a case: its name, the seconds that it took, and its answer."""
    case, rows = CASES[family][number], []
    model = sg.make_model(case.id, **case.keywords())
    model.process()  # as `gym.make` does
    for planner in case.planners.split() or planner_names(model):
        _warm_up(case.id, planner)
        began = time.perf_counter()
        try:
            found = sg.solve(model, planner, time_limit=case.limit)
            answer = f"`{found.planner}`: [{float(found.lower):.6g}, {float(found.upper):.6g}]"
        except sg.TooLarge:
            answer = "`TooLarge`"
        rows.append((planner, time.perf_counter() - began, answer))
    return rows


def _warm_up(name, planner):
    """Load and compile on a small instance what the large one will use."""
    keywords = sg.stopping.random_graph(200) if name == "AdversarialStopping" else {}
    model = sg.make_model(name, **keywords)
    for each in (planner, "index", "tuned-gittins") if model.family == "bandits" else (planner,):
        with contextlib.suppress(sg.InvalidModel):  # the planner may not suit the default instance
            sg.solve(model, each, time_limit=0.1)


def _section(family):
    def section():
        yield "Id", "Size", "Planner", "Limit", "Seconds", "Answer", Target("Target")
        for number, case in enumerate(CASES[family]):
            run = isolated(_run, family, number, timeout=_TIMEOUT)
            if run is None:
                yield case.id, case.size, "", case.limit, f"over {_TIMEOUT}", "none", verdict(False)
                continue
            for planner, seconds, answer in run.result:
                met = verdict(seconds <= allowed(case.limit))
                yield case.id, case.size, f"`{planner}`", case.limit, seconds, answer, met

    section.__name__ = family
    return section


if __name__ == "__main__":
    main("limits", *map(_section, CASES))
