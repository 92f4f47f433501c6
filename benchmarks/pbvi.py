"""Point-based value iteration: a gap of 0.01, exact pruning, and horizon 20.

Time limits, in seconds: --gap-limit (30) and --long-limit (90).
"""

import argparse
import sys
import time
from dataclasses import replace

import solvedgym as sg
from benchmarks.harness import DOCS, isolated, main
from solvedgym.envs.bounds_plot import plot_bounds

GAP = 0.01
GAMES = ("AdversarialTiger", "CompetitiveTiger", "Recycling", "MABC", "MatchingPennies")
seconds = argparse.Namespace(gap_limit=30.0, long_limit=90.0)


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


def small_gap():
    yield "Game", "Horizon", "Gap", "Seconds", "MB", "`announce`: gap", "Seconds"
    for game in GAMES:
        for horizon in (3, 4, 5):
            ours, printed = (
                run(game, horizon, "pbvi", seconds.gap_limit, announce=each) for each in (False, True)
            )
            figures = [(f"{each.result.gap:.4f}", each.result.seconds) for each in (ours, printed)]
            yield game, horizon, *figures[0], ours.megabytes, *figures[1]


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
    main("pbvi", small_gap, exact_pruning, long_horizon)
