"""The pictures of docs/results.md, and the README's."""

import io
import itertools
import math

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from PIL import Image

from benchmarks.results import data
from solvedgym.agents.named import RANDOM
from solvedgym.experiments.records import PLANNER
from solvedgym.experiments.report import curves, explanations, figures
from solvedgym.experiments.report.figures import GREY, INK
from solvedgym.experiments.report.summary import MEASURES

WIDTH = 11  # inches
LOWEST = -0.5  # a score below this is drawn at the edge


def draw_all(suites, folder):
    agents = dict.fromkeys(agent for suite in reversed(suites) for agent in suite.agents)
    colour = dict(zip(agents, itertools.cycle(figures.PALETTE))) | {PLANNER: INK, RANDOM: GREY}
    drawn = {"results": headline(suites[0], colour)}
    drawn |= {f"results-{suite.name}": learning(suite, colour) for suite in suites}
    for model in data.MODELS:
        if instances := data.explained(suites, model):
            drawn[f"results-losses-{model}"] = losses(instances, colour)
    for name, figure in drawn.items():
        figure.savefig(file := io.BytesIO(), dpi=150 if name == "results" else 100)
        image = Image.open(file).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=0)
        image.save(folder / f"{name}.png", optimize=True)  # a third of the size in full colour


def headline(suite, colour):
    """Each agent's score on each instance, beside what training and planning cost."""
    envs = suite.envs
    figure = Figure((WIDTH, 1.7 + min(0.54 * len(envs), 6.6)), layout="constrained")
    scores, times = figure.subplots(1, 2, sharey=True, width_ratios=(5, 2))
    for at, env in enumerate(envs):
        results = suite.results(env)
        methods = [method for method in (PLANNER, *suite.agents) if method in results]
        for slot, method in enumerate(methods):
            place = at + 0.8 * ((slot + 0.5) / len(methods) - 0.5)
            mark = {"marker": "D" if method == PLANNER else "o", "color": colour[method], "mec": "white"}
            mark |= {"ms": 5.5 if method == PLANNER else 6.5, "mew": 0.5, "zorder": 3}
            _score(scores, results[method].score(suite.measure(env)), place, mark)
            if method == PLANNER or suite.summary.learns(method):
                times.plot(results[method].cpu_seconds, place, **mark)
        for axes in (scores, times) * (1 - at % 2):
            axes.axhspan(at - 0.5, at + 0.5, color="#f3f5f8", linewidth=0, zorder=0)
    for level in (0, 1):
        scores.axvline(level, color=GREY, linewidth=1, zorder=1)
    left = min(scores.get_xlim()[0], -0.05)
    ticks = {0: "0\nrandom play", 0.25: "0.25", 0.5: "0.5", 0.75: "0.75", 1: "1\noptimal"}
    ticks |= {LOWEST: f"{LOWEST}\nor worse"} if left < LOWEST else {}
    scores.set_xticks(list(ticks), ticks.values())
    scores.set_xlim(left, 1.04)
    figures.rows(scores, envs)
    figures.style(times, "x")
    times.set_xscale("log")
    times.xaxis.set_major_locator(LogLocator(100))
    times.xaxis.set_minor_locator(NullLocator())
    times.xaxis.set_major_formatter(FuncFormatter(lambda s, _: f"{s:g} s" if s >= 1 else f"{1000 * s:g} ms"))
    scores.tick_params(axis="y", labelsize=10)
    _title(scores, f"How near to optimal learners get on {suite.name} (games by exploitability)", 12)
    _title(times, "CPU time to train or plan", 12)
    figure.get_layout_engine().set(wspace=0.05, h_pad=0.1, w_pad=0.1)
    marks = [
        Line2D([], [], marker="D" if name == PLANNER else "o", color=colour[name], linestyle="", label=name)
        for name in (PLANNER, *suite.agents)
    ]
    _legend(figure, marks, handletextpad=0.1)
    return figure


def _score(axes, score, place, mark):
    mean, low, high = score
    if mean is None:
        return
    if low is not None:
        axes.plot([max(low, LOWEST), max(high, LOWEST)], [place] * 2, color=mark["color"], alpha=0.5, lw=1.6)
    axes.plot(max(mean, LOWEST), place, **mark | ({"marker": "<", "ms": 8} if mean < LOWEST else {}))


def learning(suite, colour):
    summary = suite.summary
    panels = [(f"{env}: regret", curves.regrets, summary, env) for env in suite.envs]
    games = [env for env in suite.envs if suite.measure(env) == "exploitability"]
    panels += [(f"{env}: exploitability", curves.exploitabilities, summary, env) for env in games]
    measures = [measure for measure in MEASURES if summary.aggregates[measure]]
    panels += [(f"Profile by {each}", figures.profiles, suite.comparisons, each) for each in measures]
    return _panels(panels, 4 if len(panels) % 4 == 0 and len(panels) < 18 else 3, colour)


def losses(instances, colour):
    panels = [
        (f"{env} of {suite.name}", explanations.by_step, suite.summary, env) for suite, env in instances
    ]
    return _panels(panels, 2 if len(panels) in (1, 2, 4) else 3, colour)


def _panels(panels, columns, colour):
    rows = math.ceil(len(panels) / columns)
    figure, lines = Figure((WIDTH, 0.4 + 2.3 * rows), layout="constrained"), {}
    for at, (title, draw, *subject) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, min(columns, len(panels)), at)
        draw(axes, *subject, colour)
        _title(axes, title, 10)
        lines |= {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    figure.get_layout_engine().set(hspace=0.06, wspace=0.04)
    _legend(figure, list(lines.values()))
    return figure


def _title(axes, title, size):
    axes.set_title(title, loc="left", fontsize=size, color=INK)


def _legend(figure, handles, **style):
    columns = len(handles) if len(handles) <= 8 else math.ceil(len(handles) / 2)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, **style)
