"""Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon"."""

from collections import Counter
from itertools import pairwise

from matplotlib.figure import Figure

import solvedgym as sg
from papers.report import EXAMPLE_HEADER


def _walk(graph, edges):
    """The paper's examples count the edges walked, which is one more than the stopping time."""
    return sg.make_model("GraphStopping-v0", **graph, stopping=edges - 1)


def _values(model):
    return {planner: sg.solve(model, planner).value for planner in ("dp", "max-plus")}


def _visits(model, edges):
    """The vertices that the best plan leaves, in order."""
    best = sg.solve(model, "dp")
    return [sg.stopping.move_at(model, best, time)[0] for time in range(edges)]


def _cycles(visits):
    """How often a walk goes round a cycle of each length from vertex 0."""
    at_start = [time for time, vertex in enumerate(visits) if vertex == 0]
    return Counter(later - earlier for earlier, later in pairwise(at_start))


def examples(report):
    example = report.example
    yield EXAMPLE_HEADER
    graph = sg.stopping.figure_1(5)
    model = _walk(graph, 16)
    yield example("Example 1, with n = 5 and k = 3: the best value over 16 edges", 1, _values(model))
    yield example("Example 1: rounds of the cycle before the exit", 3, _cycles(_visits(model, 16))[5])
    lasso = sg.solve(model, "stationary").value
    yield example("Example 1: a stationary plan earns at most 0", True, lasso <= 0)
    yield example(
        "Example 1: the best value if time 16 means 17 edges, as defined", 1, _values(_walk(graph, 17))
    )

    model = _walk(sg.stopping.figure_2(), 32)
    yield example("Example 2: the best value over 32 edges", 1, _values(model))
    rounds = _cycles(_visits(model, 32))
    yield example(
        "Example 2: rounds of the loops of 6, 10 and 15", (1, 1, 1), [rounds[n] for n in (6, 10, 15)]
    )

    # Two graphs of three vertices. In the second, every way from 0 to 2 and back repeats vertex 1.
    triangle, chain = ((0, 1), (1, 2), (2, 0)), ((0, 1), (1, 2), (2, 1), (1, 0))
    found, missing = (
        sg.solve(_walk(sg.stopping.figure_3(arcs, 0, 2), 4), "stationary").value for arcs in (triangle, chain)
    )
    yield example("Figure 3, with n = 3: the best stationary plan if the simple cycle exists", 5, found)
    yield example("Figure 3: without that cycle, it earns at most 4", True, missing <= 4)


def figure_6(report):
    """The two cases of Figures 5 and 6, on walks of our own, since the paper's have no numbers."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    cases = {
        "(a) a worst law exists": ((3, -4, 2, 3, -2, -1, 4), (3, -1)),
        "(b) none does": ((3, -4, 2, 4, 1, -1, 3), (2, -1)),
    }
    for axes, (title, (path, cycle)) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        vertices = list(range(len(path) + len(cycle)))
        edges = list(zip(vertices, [*vertices[1:], len(path)], path + cycle, strict=True))
        model = sg.make_model("AdversarialStopping-v0", edges=edges, mean_time=3)
        best = sg.solve(model).details
        sg.stopping.plot_plan(model, best["path"], best["cycle"], axes)
        axes.set(title=f"{title}: {axes.get_title()}", ylabel="total")
        axes.title.set_fontsize("medium")
        axes.legend(loc="lower right", frameon=False, fontsize=8)
    report.save(figure, "stopping-figure-6")


ITEMS = examples, figure_6
