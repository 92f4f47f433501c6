"""Repeated games with restarts: the paper's Figures 1 and 2 drawn again, and the largest games."""

import statistics
import sys
from functools import cache

import numpy as np
from matplotlib.figure import Figure

import solvedgym as sg
from benchmarks.harness import DOCS, isolated, main, timed, verdict

GAMES = 30  # at each point of a sweep
PAPERS_CROSSING = 1500
EXACT = {"auto": ("auto", {}), "dp": ("dp", {}), "ilp": ("ilp", {})}
APPROXIMATE = {f"fptas, ε = {each}": ("fptas", {"epsilon": each}) for each in (0.3, 0.2, 0.1)}
BIT_SET = {"dp, bit set only": ("dp", {"table": "bits"})}
AS_PRINTED = {"Algorithm 1": ("dp", {"table": "full"}), "Algorithm 1*": ("dp", {"table": "window"})}
METHODS = EXACT | APPROXIMATE | BIT_SET | AS_PRINTED


@cache
def milliseconds(method, actions, max_deviation):
    """The mean time from a checked game to its Solution."""
    planner, options = METHODS[method]
    times = []
    slow = (method in BIT_SET and max_deviation >= 10**8) or (method in AS_PRINTED and max_deviation > 1500)
    for seed in range(3 if slow else GAMES):
        game = sg.restart.random_game(actions, max_deviation, seed=seed)
        fresh = [sg.make_model("Hazing-v0", **game) for _ in range(1 if planner == "ilp" and seed else 2)]
        run = min(
            (timed(sg.solve, model, planner, **options) for model in fresh), key=lambda run: run.seconds
        )
        best = sg.solve(fresh[0]).value
        assert run.result.value <= best <= run.result.upper
        assert run.result.value >= best * (1 + options.get("epsilon", 0)) - 1e-6, (method, game)
        times.append(1000 * run.seconds)
    return statistics.mean(times)


def auto_ratio(actions, max_deviation):
    auto, *exact = (milliseconds(method, actions, max_deviation) for method in EXACT)
    return auto / min(exact)


def plot(axes, methods, points, along, title):
    for method in methods:
        times = [milliseconds(method, *point) for point in points]
        style = "--" if method == "auto" else "o-"
        axes.plot([point[along] for point in points], times, style, markersize=3, label=method)
    axes.set(yscale="log", title=title, xlabel=("actions", "largest deviation payoff")[along], ylabel="ms")


def save(figure, name):
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    if "--write" in sys.argv:
        figure.savefig(DOCS / "images" / f"restart_{name}.png", dpi=80)


def small_payoffs():
    methods, sizes, deviations = [*EXACT, *APPROXIMATE], (5, 10, 30, 100), (40, 100, 300, 1000)
    yield "Actions", "Largest deviation", *(f"{each} (ms)" for each in methods), "auto ÷ faster", "Within 2"
    figure = Figure(figsize=(9, 6), layout="constrained")
    top, bottom = figure.subplots(2, 2, sharey=True)
    points = set()
    for axes, actions in zip(top, (10, 30), strict=True):
        points.update(line := [(actions, each) for each in deviations])
        plot(axes, methods, line, 1, f"{actions} actions")
    for axes, deviation in zip(bottom, (100, 1000), strict=True):
        points.update(line := [(each, deviation) for each in sizes])
        plot(axes, methods, line, 0, f"deviation payoffs up to {deviation:,}")
    save(figure, "figure_1")
    for point in sorted(points):
        ratio = auto_ratio(*point)
        yield *point, *(milliseconds(method, *point) for method in methods), ratio, verdict(ratio <= 2)


LARGE = [(30, each) for each in (100, PAPERS_CROSSING, 15_000, 150_000, 10**6, 10**7, 10**8, 10**9)]


def large_payoffs():
    methods = [*EXACT, *BIT_SET]
    yield "Largest deviation", *(f"{each} (ms)" for each in methods), "auto ÷ faster", "Within 2"
    for point in LARGE:
        ratio = auto_ratio(*point)
        yield point[1], *(milliseconds(method, *point) for method in methods), ratio, verdict(ratio <= 2)
    figure = Figure(figsize=(7, 4), layout="constrained")
    plot(axes := figure.subplots(), methods, LARGE, 1, "30 actions")
    axes.axvline(PAPERS_CROSSING, color="0.5", linestyle=":", label="the paper's crossing")
    axes.set_xscale("log")
    save(figure, "figure_2")


def crossing():
    yield "Method", "Quicker than ilp up to", "First slower at", "Times the paper's 1,500", "At least 100"
    for method in ("dp", *BIT_SET):
        slower = [point[1] for point in LARGE if milliseconds(method, *point) >= milliseconds("ilp", *point)]
        reach = max((each for _, each in LARGE if not slower or each < slower[0]), default=0)
        ratio = reach / PAPERS_CROSSING
        yield method, reach, slower[0] if slower else "nowhere", ratio, verdict(ratio >= 100)


def as_printed():
    methods = [*AS_PRINTED, "ilp"]
    yield "Largest deviation", *(f"{each} (ms)" for each in methods)
    for point in LARGE[:3]:
        yield point[1], *(milliseconds(method, *point) for method in methods)


def solve_large(pairs):
    best = sg.solve(sg.make_model("Hazing-v0", pairs=pairs))
    return int(best.details["hazing"]), best.details["rounds"], int(best.gap)


def all_open(least, most):
    """Every action may open, and the goal's threshold is 10^9: an unbounded subset-sum problem."""
    costs = np.random.default_rng(0).integers(least, most, 999).tolist()
    return [(0, 10**9), *((-cost, -1) for cost in costs)]


def largest_games():
    yield "1,000 actions", "Hazing", "Rounds", "Gap", "Seconds", "Peak MB", "Least, under 1 GB"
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
    main("restart", small_payoffs, large_payoffs, crossing, as_printed, largest_games)
