"""Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts"."""

import time
from fractions import Fraction

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import solvedgym as sg
from papers.report import EXAMPLE_HEADER

GAMES = 60  # at each point of a figure; the paper has 5,000
PAPERS_CROSSING = 1500
DP, ILP = "Algorithm 1", "Algorithm 2"
EXACT = {DP: ("dp", {"table": "full"}), ILP: ("ilp", {})}
FIGURE_1 = EXACT | {f"Algorithm 3, ε = {each}": ("fptas", {"epsilon": each}) for each in (0.3, 0.2, 0.1)}
FIGURE_2 = EXACT | {"Algorithm 1*": ("dp", {"table": "window"})}


def _named(game, sequence):
    """Runs of actions as a list of names."""
    return [game["names"][action] for action, count in sequence for _ in range(count)]


def _least_hazing(game):
    model = sg.make_model("Hazing-v0", **game)
    return {name: -sg.solve(model, name, **options).value for name, options in EXACT.values()}


def _table_1_examples(example):
    game, patient = sg.restart.two_step_dilemma(), Fraction(999, 1000)
    model = sg.make_model("Hazing-v0", **game)
    goal = game["payoffs"][model.goal][model.goal]
    pairs = [(goal - cost, goal + extra) for cost, extra in zip(model.costs, model.thresholds, strict=True)]
    yield example("Table 1: each action's payoff and deviation payoff", ((4, 0), (5, 11), (8, 14)), pairs)
    yield example("Section 1: the least hazing", 7, _least_hazing(game))
    yield example(
        "Section 1: its sequence", ("D", "C1", "C2"), _named(game, sg.solve(model).details["sequence"])
    )
    for sequence, stable in (("D C1 C2", True), ("D C1 C1 C1 C2", True), ("C1 C2", False), ("D C2", False)):
        found = sg.restart.stability(game, sequence.split(), patient)
        what = f"Section 1: {', '.join(sequence.split())}, …"
        yield example(f"{what} is stable at discount 0.999", stable, found.stable)
        if not stable:
            average = round(float(found.deviation.value * (1 - patient)), 1)
            yield example(f"{what} pays a cheat, for each round", {"C1 C2": 11, "D C2": 9}[sequence], average)

    for what, rounds, cycle, value in (
        ("11 times D, then C1 for ever,", 11, ["C1"], 43.1),
        ("4 times D, then C2 and C1 by turns,", 4, ["C2", "C1"], 56.9),
    ):
        found = sg.restart.stability(game, [("D", rounds)], 0.9, cycle=cycle)
        yield example(f"Section 3: {what} is stable at discount 0.9", True, found.stable)
        yield example(f"Section 3: {what} is worth", value, float(found.value), rounded=True)


def examples(report):
    example = report.example
    yield EXAMPLE_HEADER
    yield from _table_1_examples(example)

    for target, verb, possible in ((31, "can", True), (29, "cannot", False)):
        least = _least_hazing(sg.restart.subset_sum((6, 10, 15), target))
        what = f"Theorem 1: costs of 6, 10 and 15 {verb} sum to {target}. Is that the least hazing?"
        yield example(what, possible, {planner: hazing == target for planner, hazing in least.items()})

    # The goal's threshold is 10, and the two other actions have (cost, threshold) of (5, -1) and (6, 4).
    rising = [(20, 30), (15, 19), (14, 24)]
    yield example("Section 5: the least hazing, where costs may rise", 11, _least_hazing({"pairs": rising}))
    # The dearer action cannot open, so costs that never rise leave it out.
    yield example("Section 5: the same, where they may not", 15, _least_hazing({"pairs": rising[:2]}))

    game = {"pairs": [(4.5, 6), (5, 6), (6, 8), (7, 9), (8, 10)], "names": ["C1", "C2", "C3", "C4", "C5"]}
    yield example("Example 1: the best value at discount 1/2", 12, sg.restart.best_sequence(game, 0.5).value)
    for sequence in (["C2", "C3", "C5"], ["C1", "C4", "C5"]):
        found = sg.restart.stability(game, sequence, 0.5)
        what = f"Example 1: {', '.join(sequence)}, … is stable, and its value"
        yield example(what, (True, 12), (found.stable, found.value))


def _mean_milliseconds(games, planner, options):
    """From a checked game to its Solution. Every answer is checked too."""
    models = [sg.make_model("Hazing-v0", **game) for game in [games[0], *games]]
    sg.solve(models.pop(0), planner, **options)  # loads the solver
    began = time.process_time()
    values = [sg.solve(model, planner, **options).value for model in models]
    seconds = time.process_time() - began
    for model, value in zip(models, values, strict=True):
        least = -sg.solve(model).value
        if not least <= -value <= least * (1 + Fraction(str(options.get("epsilon", 0)))):
            raise SystemExit(f"{planner} finds {-value} where the least hazing is {least}.")
    return 1000 * seconds / len(games)


def _milliseconds(report, methods, actions, max_deviation):
    """By method, the mean CPU time on random games of this size."""

    def measure():
        seeds = range(1 if report.quick else GAMES)
        games = [sg.restart.random_game(actions, max_deviation, seed=seed) for seed in seeds]
        return {method: _mean_milliseconds(games, *methods[method]) for method in methods}

    return report.once(f"restart-{len(methods)}-methods-{actions}-{max_deviation}", measure)


def _plot(axes, along, times, **labels):
    for method in times[0]:
        axes.plot(along, [each[method] for each in times], "o-", markersize=3, label=method)
    axes.set(yscale="log", **labels)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.spines[["top", "right"]].set_visible(False)


def _save(report, figure, name):
    figure.supylabel("CPU milliseconds", fontsize="medium")
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    report.save(figure, name)


def figure_1(report):
    sizes, deviations = (5, 10, 20, 30, 50), (50, 100, 200, 350, 500)
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    top, bottom = figure.subplots(2, 2, sharey=True)
    for axes, actions in zip(top, (10, 30), strict=True):
        times = [_milliseconds(report, FIGURE_1, actions, each) for each in deviations]
        _plot(axes, deviations, times, title=f"{actions} actions", xlabel="largest deviation payoff")
    for axes, deviation in zip(bottom, (100, 500), strict=True):
        times = [_milliseconds(report, FIGURE_1, each, deviation) for each in sizes]
        _plot(axes, sizes, times, title=f"deviation payoffs up to {deviation}", xlabel="actions")
    _save(report, figure, "restart-figure-1")


def _crossing(along, times, method):
    """Where the method first takes as long as the integer program, by linear interpolation."""
    leads = [each[ILP] - each[method] for each in times]
    for at in range(1, len(along)):
        if leads[at - 1] > 0 >= leads[at]:
            share = leads[at - 1] / (leads[at - 1] - leads[at])
            return f"about {round(along[at - 1] + share * (along[at] - along[at - 1]), -2):,.0f}"
    return f"before {along[0]:,}" if leads[0] <= 0 else f"not by {along[-1]:,}"


def figure_2(report):
    deviations = 250, 500, 1000, 1500, 2000, 3000, 4000
    times = [_milliseconds(report, FIGURE_2, 30, each) for each in deviations]
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    _plot(axes := figure.subplots(), deviations, times, title="30 actions", xlabel="largest deviation payoff")
    axes.axvline(PAPERS_CROSSING, color="0.5", linestyle=":", label="the paper's crossing")
    _save(report, figure, "restart-figure-2")
    # Times depend on the machine, so they are shown and not checked.
    yield "The integer program overtakes", "Paper", "Ours"
    yield DP, f"about {PAPERS_CROSSING:,}", _crossing(deviations, times, DP)
    yield "Algorithm 1*", "", _crossing(deviations, times, "Algorithm 1*")


ITEMS = examples, figure_1, figure_2
