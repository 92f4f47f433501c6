"""Repeated games with restarts: small and large payoffs, and the largest games."""

import statistics
from functools import cache
from itertools import product

import numpy as np

import solvedgym as sg
from benchmarks.harness import Target, isolated, main, timed, verdict

GAMES = 30  # at each point of a sweep
PAPERS_CROSSING = 1500
EXACT = {"auto": ("auto", {}), "dp": ("dp", {}), "ilp": ("ilp", {})}
BIT_SET = {"dp, bit set only": ("dp", {"table": "bits"})}
METHODS = EXACT | BIT_SET


@cache
def milliseconds(method, actions, max_deviation):
    """The mean time from a checked game to its Solution."""
    planner, options = METHODS[method]
    times = []
    slow = method in BIT_SET and max_deviation >= 10**8
    for seed in range(3 if slow else GAMES):
        game = sg.restart.random_game(actions, max_deviation, seed=seed)
        fresh = [sg.make_model("Hazing-v0", **game) for _ in range(1 if planner == "ilp" and seed else 2)]
        run = min(
            (timed(sg.solve, model, planner, **options) for model in fresh), key=lambda run: run.seconds
        )
        best = sg.solve(fresh[0]).value
        assert run.result.value == best <= run.result.upper
        times.append(1000 * run.seconds)
    return statistics.mean(times)


def auto_ratio(actions, max_deviation):
    auto, *exact = (milliseconds(method, actions, max_deviation) for method in EXACT)
    return auto / min(exact)


def small_payoffs():
    methods, sizes, deviations = EXACT, (5, 10, 30, 100), (40, 100, 300, 1000)
    yield (
        "Actions",
        "Largest deviation",
        *(f"{each} (ms)" for each in methods),
        "auto ÷ faster",
        Target("Within 2"),
    )
    points = {*product((10, 30), deviations), *product(sizes, (100, 1000))}
    for point in sorted(points):
        ratio = auto_ratio(*point)
        yield *point, *(milliseconds(method, *point) for method in methods), ratio, verdict(ratio <= 2)


LARGE = [(30, each) for each in (100, PAPERS_CROSSING, 15_000, 150_000, 10**6, 10**7, 10**8, 10**9)]


def large_payoffs():
    methods = [*EXACT, *BIT_SET]
    yield "Largest deviation", *(f"{each} (ms)" for each in methods), "auto ÷ faster", Target("Within 2")
    for point in LARGE:
        ratio = auto_ratio(*point)
        yield point[1], *(milliseconds(method, *point) for method in methods), ratio, verdict(ratio <= 2)


def crossing():
    yield (
        "Method",
        "Quicker than ilp up to",
        "First slower at",
        "Times the paper's 1,500",
        Target("At least 100"),
    )
    for method in ("dp", *BIT_SET):
        slower = [point[1] for point in LARGE if milliseconds(method, *point) >= milliseconds("ilp", *point)]
        reach = max((each for _, each in LARGE if not slower or each < slower[0]), default=0)
        ratio = reach / PAPERS_CROSSING
        yield method, reach, slower[0] if slower else "nowhere", ratio, verdict(ratio >= 100)


def solve_large(pairs):
    best = sg.solve(sg.make_model("Hazing-v0", pairs=pairs))
    return int(best.details["hazing"]), best.details["rounds"], int(best.gap)


def all_open(least, most):
    """Every action may open, and the goal's threshold is 10^9: an unbounded subset-sum problem."""
    costs = np.random.default_rng(0).integers(least, most, 999).tolist()
    return [(0, 10**9), *((-cost, -1) for cost in costs)]


def largest_games():
    yield "1,000 actions", "Hazing", "Rounds", "Gap", "Seconds", "Peak MB", Target("Least, under 1 GB")
    games = {
        f"random, common payoffs to {most:,}": sg.restart.random_game(1000, 10**9, max_payoff=most)["pairs"]
        for most in (30, 10**6, 10**8, 10**9)
    }
    games["subset sum, costs from 2·10^8 to 10^9"] = all_open(2 * 10**8, 10**9)
    games["subset sum, costs within 1% of 10^7"] = all_open(10_010_000, 10_090_000)
    for name, pairs in games.items():
        run = isolated(solve_large, pairs)
        yield (
            name,
            *run.result,
            run.seconds,
            run.megabytes,
            verdict(not run.result[2] and run.megabytes < 1000),
        )


if __name__ == "__main__":
    main("restart", small_payoffs, large_payoffs, crossing, largest_games)
