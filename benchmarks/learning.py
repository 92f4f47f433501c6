"""Whether learners close the distance from random play to the planner, and how compare scales."""

import functools
import statistics

import solvedgym as sg
from benchmarks.harness import DOCS, Target, main, timed, verdict
from solvedgym.experiments.report import curves, figures
from solvedgym.experiments.report.summary import Summary

SEEDS = (11, 12, 13)  # not those on which the defaults were chosen
AGENTS = ("ppo", "q-learning")
TITLES = {
    "restart": "Hazing",
    "stopping": "Graph stopping",
    "fairness": "Long-term fairness",
    "bandits": "Stochastic knapsack",
    "posg": "Adversarial Tiger",
}


@functools.cache
def _quick():
    report = sg.compare("quick-v1", seeds=SEEDS)
    if report.failures:
        raise SystemExit(report.failures[0].error)
    return report


def learning():
    report = _quick()
    yield "Model", "Random play", "Optimum", *AGENTS, Target("Some learner at 90%")
    for env, title in TITLES.items():
        results = {result.method: result for result in report.results if result.env == env}
        assert all(result.exact for result in results.values())
        cells = []
        for agent in AGENTS:
            scores = [
                row["normalised"] for row in report.rows() if (row["env"], row["method"]) == (env, agent)
            ]
            cells.append(f"{statistics.fmean(scores):.1%} (worst {min(scores):.1%})")
        best = max(results[agent].normalised for agent in AGENTS)
        yield title, results["random"].value, results["planner"].value, *cells, verdict(best >= 0.9)
    _draw(report)


def times():
    report = _quick()
    methods = "planner", *AGENTS
    yield "Model", *(f"{method} (s)" for method in methods)
    for env, title in TITLES.items():
        seconds = {result.method: result.seconds for result in report.results if result.env == env}
        yield title, *(seconds[method] for method in methods)


def against_equilibrium():
    yield "Game", "Random play", "PPO against the equilibrium"
    games = ["AdversarialTiger-v0", "CompetitiveTiger-v0", "MatchingPennies-v0"]
    report = sg.compare(games, "ppo", seeds=SEEDS[:2], steps=100_000, checkpoints=1)
    found = {(result.env, result.method): result.exploitability for result in report.results}
    for game in games:
        yield game, *(found[game, method] for method in ("random", "ppo"))


def throughput():
    yield "Runs", "1 worker (s)", "2 workers (s)", "Speed-up", "Same numbers", Target("At least 1.6")
    grid = functools.partial(sg.compare, "AdversarialTiger-v0", "ppo", seeds=12, progress=False)
    one, two = timed(grid, workers=1), timed(grid, workers=2)
    same = [row["value"] for row in one.result.curves()] == [row["value"] for row in two.result.curves()]
    ratio = one.seconds / two.seconds
    yield (
        len(one.result.runs),
        one.seconds,
        two.seconds,
        ratio,
        "yes" if same else "**no**",
        verdict(ratio >= 1.6),
    )


def _draw(report):
    from matplotlib.figure import Figure

    summary, colours = Summary(report.configuration, report.runs), figures.colours(report.configuration)
    figure = Figure((11, 5.4), layout="constrained")
    *panels, last = figure.subplots(2, 3).flat
    for axes, (env, title) in zip(panels, TITLES.items(), strict=True):
        curves.values(axes, summary, env, colours)
        axes.set_title(f"{title}: return", loc="left", fontsize=11, color=figures.INK)
    curves.exploitabilities(last, summary, "posg", colours)
    last.set_title(f"{TITLES['posg']}: exploitability", loc="left", fontsize=11, color=figures.INK)
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.get_layout_engine().set(hspace=0.08, wspace=0.04)
    figure.savefig(DOCS / "images" / "learning.png", dpi=110)


if __name__ == "__main__":
    main("learning", learning, times, against_equilibrium, throughput)
