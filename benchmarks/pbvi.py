"""Point-based value iteration: its targets, the paper's Tables 1 and 2, exact pruning, and horizon 20.

Time limits, in seconds: --target-limit (30), --cell-limit (6) and --long-limit (90).
"""

import argparse
import sys
import time
from dataclasses import replace

import solvedgym as sg
from benchmarks.harness import DOCS, isolated, main, verdict
from solvedgym.envs.bounds_plot import plot_bounds
from solvedgym.planners.posg.pbvi.settings import VARIANTS

GAP = 0.01
HORIZONS = (2, 3, 4, 5, 7, 10)
# Escudie, Sabatelli and Dibangoye, Table 1: what its figures are multiplied by to be in the games' own
# units, and then PBVI 1, 2 and 3 at each horizon.
PAPER = {
    "AdversarialTiger": (
        4,
        "-0.40 -0.40 -0.40, -0.56 -0.56 -0.56, -0.71 -0.76 -0.76, "
        "-0.96 -0.96 -0.96, -1.36 -1.40 -1.36, -1.98 -2.00 -1.99",
    ),
    "CompetitiveTiger": (
        1,
        "-0.015 -0.015 -0.01, -0.033 -0.033 -0.06, -0.056 -0.056 -0.06, "
        "-0.079 -0.055 -0.07, -0.15 -0.16 -0.14, -0.22 -0.18 -0.20",
    ),
    "Recycling": (
        10,
        "0.26 0.26 0.26, 0.32 0.32 0.32, 0.36 0.36 0.36, 0.40 0.40 0.40, 0.47 0.48 0.48, 0.60 0.59 0.58",
    ),
    "MABC": (
        10,
        "0.078 0.078 0.078, 0.097 0.098 0.097, 0.11 0.11 0.11, "
        "0.12 0.12 0.12, 0.14 0.14 0.14, 0.17 0.17 0.16",
    ),
    "MatchingPennies": (
        1,
        "0.20 0.20 0.20, 0.40 0.40 0.37, 0.60 0.60 0.61, 0.80 0.80 1.17, 1.20 1.157 1.19, 1.80 1.80 1.80",
    ),
}
LARGE = {  # its Table 2, by horizon
    "BoxPushing": {2: "4.1", 3: "4.92", 4: "123", 5: "216", 7: "400", 10: "723"},
    "MarsRovers": {2: "-1.12", 3: "-4.0"},
}
seconds = argparse.Namespace(target_limit=30.0, cell_limit=6.0, long_limit=90.0)


def solved(game, horizon, planner, limit, options):
    """A solution without its policies, or None if the planner refuses."""
    sg.solve(sg.make_model("solvedgym/MABC-v0", horizon=2), planner)  # loads its libraries
    model = sg.make_model(f"solvedgym/{game}-v0", horizon=horizon)
    began = time.process_time()
    try:
        solution = sg.solve(model, planner, time_limit=limit, **{"gap": GAP} | options)
    except sg.TooLarge:
        return None
    details = {**solution.details, "cpu_seconds": time.process_time() - began}
    return replace(solution, policy=None, policies={}, details=details)


def run(game, horizon, planner, limit, **options):
    return isolated(solved, game, horizon, planner, limit, options, timeout=2 * limit + 30)


def bounds(solution):
    if solution.gap < 5e-5:
        return f"{round(solution.lower, 4) + 0.0:.4f}"
    return f"[{solution.lower:.4f}, {solution.upper:.4f}]"


def cell(measured):
    if measured is None or measured.result is None:
        return "no answer in time" if measured is None else "too large"
    return f"{bounds(measured.result)}<br>{measured.result.seconds:.2f} s, {measured.megabytes:,.0f} MB"


def targets():
    yield "Game", "Horizon", "Aim (s)", "Gap", "Seconds", "MB", "Target", "`announce`: gap", "Seconds"
    for game in PAPER:
        for horizon, aim in ((3, 10), (4, 600), (5, 600)):
            ours, printed = (
                run(game, horizon, "pbvi", seconds.target_limit, announce=each) for each in (False, True)
            )
            met = ours.result.gap <= GAP and ours.result.seconds <= aim and ours.megabytes < 4000
            figures = [(f"{each.result.gap:.4f}", each.result.seconds) for each in (ours, printed)]
            yield game, horizon, aim, *figures[0], ours.megabytes, verdict(met), *figures[1]


def published(figure, unit, lower, upper):
    """The paper's figure in our units, marked where even its rounding leaves it outside the bounds."""
    value, rounding = float(figure) * unit, unit * 10.0 ** -len(figure.partition(".")[2]) / 2
    if value - rounding > upper or value + rounding < lower:
        return f"**{value:.4g} {'↑' if value > upper else '↓'}**"
    return f"{value:.4g}"


def standing(measured):
    """Less is better: first the gap, down to the one asked for, and then the time."""
    if measured is None or measured.result is None:
        return float("inf"), 0
    return max(measured.result.gap, GAP), measured.result.seconds


def table():
    names = [f"`{name}`" for name in (*VARIANTS, "lp", "cfr")]
    yield "Game", "Horizon", "Paper: PBVI 1, 2, 3", *names, "`pbvi` against `cfr`"
    for game, (unit, figures) in PAPER.items():
        for horizon, three in zip(HORIZONS, figures.split(","), strict=True):
            runs = [run(game, horizon, "pbvi", seconds.cell_limit, variant=each) for each in VARIANTS]
            runs += [run(game, horizon, planner, seconds.cell_limit) for planner in ("lp", "cfr")]
            found = [each.result for each in runs if each is not None and each.result is not None]
            proven = max(each.lower for each in found), min(each.upper for each in found)
            assert proven[0] <= proven[1] + 1e-7, "two planners' bounds exclude each other"
            paper = ", ".join(published(figure, unit, *proven) for figure in three.split())
            outcome = "wins" if standing(runs[1]) < standing(runs[-1]) else "loses"
            yield game, horizon, paper, *map(cell, runs), outcome


def large_games():
    yield (
        "Game",
        "Horizon",
        "Paper",
        "`pbvi`",
        "CPU s",
        "MB",
        "Memory",
        "Gap",
        "Theorem 3",
        "Density",
        "`auto`",
    )
    for game, figures in LARGE.items():
        for horizon, figure in figures.items():
            measured = run(game, horizon, "pbvi", seconds.long_limit)
            ours, details = measured.result, measured.result.details
            check = run(game, horizon, "auto", seconds.long_limit).result
            proven = max(ours.lower, check.lower), min(ours.upper, check.upper)
            assert proven[0] <= proven[1] + 1e-7, "two planners' bounds exclude each other"
            yield (
                game,
                horizon,
                published(figure, 1, *proven),
                bounds(ours),
                details["cpu_seconds"],
                measured.megabytes,
                "whole" if details["memory"] is None else details["memory"],
                f"{ours.gap:.4f}",
                details["theorem_3"],
                "[{:.2f}, {:.2f}]".format(*details["density"]),
                f"`{check.planner}`: {bounds(check)}, {check.details['cpu_seconds']:.2f} s",
            )


def exact_pruning():
    yield "Game", "Horizon", "Gap asked", "Candidates", "Needed", "Dropped", "Undecided", "CPU s"
    runs = (
        ("AdversarialTiger", 5, 1e-2),
        ("CompetitiveTiger", 4, 1e-4),
        ("Recycling", 6, 1e-7),
        ("MABC", 4, 1e-5),
    )
    for game, horizon, gap in runs:
        details = run(game, horizon, "pbvi", seconds.long_limit, gap=gap, exact_pruning=True).result.details
        counts = [details["exact_pruning"][word] for word in ("needed", "dropped", "undecided")]
        yield game, horizon, gap, sum(counts), *counts, details["cpu_seconds"]


def long_horizon():
    yield "Game", "Planner", "Bounds", "Own estimate", "Delays", "Nodes", "Seconds", "MB"
    for game in ("AdversarialTiger", "MatchingPennies"):
        for planner in ("pbvi", "cfr"):
            measured = run(game, 20, planner, seconds.long_limit)
            if measured is None or measured.result is None:
                yield game, f"`{planner}`", cell(measured), *[""] * 5
                continue
            solution, own = measured.result, ["", "", ""]
            if planner == "pbvi":
                details = solution.details
                delays = ", ".join("exact" if delay is None else str(delay) for delay in details["delays"])
                own = (
                    "[{:.4f}, {:.4f}]".format(*details["estimate"]),
                    delays,
                    "{}, {}".format(*details["nodes"]),
                )
                if game == "AdversarialTiger" and "--write" in sys.argv:
                    later = replace(solution, history=solution.history[2:])  # the first bounds dwarf the rest
                    plot_bounds({"Adversarial Tiger, horizon 20": later}, DOCS / "images" / "pbvi.png")
            yield game, f"`{planner}`", bounds(solution), *own, solution.seconds, measured.megabytes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(add_help=False)
    for name in vars(seconds):
        parser.add_argument("--" + name.replace("_", "-"), type=float)
    sys.argv[1:] = parser.parse_known_args(namespace=seconds)[1]
    main("pbvi", targets, table, large_games, exact_pruning, long_horizon)
