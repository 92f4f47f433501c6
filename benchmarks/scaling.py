"""Each default planner at a usual size, and at ten times that."""

import time

import solvedgym as sg
from benchmarks.harness import isolated, main

# For each id and what grows in it: the usual count, and the keywords for a count.
CASES = {
    ("Hazing", "actions"): (100, lambda n: sg.restart.random_game(n, 10**6, max_payoff=1000)),
    ("RestartGame", "actions"): (100, lambda n: sg.restart.random_game(n, 10**6, max_payoff=1000)),
    ("GraphStopping", "vertices"): (1000, lambda n: sg.stopping.random_graph(n) | {"stopping": 1000}),
    ("GraphStopping", "steps"): (1000, lambda n: sg.stopping.random_graph(1000) | {"stopping": n}),
    ("AdversarialStopping", "vertices"): (3000, lambda n: sg.stopping.random_graph(n) | {"mean_time": 100}),
    ("Fairness", "actions"): (20, lambda n: sg.fairness.random_table(n, 10) | {"horizon": 100}),
    ("Fairness", "steps"): (100, lambda n: sg.fairness.random_table(20, 10) | {"horizon": n}),
    ("MarkovBandit", "arms"): (30, lambda n: sg.bandits.random_arms(n, 50)),
    ("StochasticKnapsack", "jobs"): (60, lambda n: sg.bandits.random_jobs(n, 80)),
    ("BernoulliBandit", "arms"): (10, lambda n: sg.bandits.random_priors(n, 30)),
    ("FuturisticBandit", "arms"): (10, lambda n: sg.bandits.random_priors(n, 30)),
    ("BudgetedBandit", "arms"): (10, lambda n: sg.bandits.random_costly_priors(n, 30)),
    ("ZeroSumPOSG", "transitions"): (10_000, lambda n: sg.posg.random_game(states=round((n / 4) ** 0.5))),
    ("Recycling", "stages"): (20, lambda n: {"horizon": n}),
    ("MABC", "stages, full information"): (100, lambda n: {"horizon": n, "information": "full"}),
}


def _solve(case, factor):
    count, keywords = CASES[case]
    sg.solve(sg.make_model(case[0], **keywords(count + 1)))  # loads the solvers
    instance, began = keywords(factor * count), time.perf_counter()
    solution = sg.solve(sg.make_model(case[0], **instance))
    return solution.planner, time.perf_counter() - began


def planners():
    sizes = "Planner", "Seconds", "MB", "10x: planner", "10x: seconds", "10x: MB"
    yield "Id", "What grows", "From", *sizes, "Growth in time"
    for case, (count, _) in CASES.items():
        runs = isolated(_solve, case, 1), isolated(_solve, case, 10)
        usual, large = ((f"`{run.result[0]}`", run.result[1], run.megabytes) for run in runs)
        yield *case, count, *usual, *large, large[1] / usual[1]


if __name__ == "__main__":
    main("scaling", planners)
