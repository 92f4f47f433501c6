"""The report's figures, drawn on Matplotlib axes."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullLocator

from solvedgym.agents.named import RANDOM
from solvedgym.core.printable import printable
from solvedgym.experiments.records import PLANNER, Configuration, Point
from solvedgym.experiments.report.summary import Summary

INK, GREY, FAINT = "#1f2937", "#8a93a1", "#e8eaee"
# These stay distinct under the common kinds of colour blindness.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#6f4bb2", "#8c6d31", "#999933")

Colours = Mapping[str, str]


def colours(configuration: Configuration) -> dict[str, str]:
    fixed = {PLANNER: INK, RANDOM: GREY}
    agents_first = sorted(configuration.methods, key=lambda method: method.kind)
    names = [method.name for method in agents_first if method.name not in fixed]
    return dict(zip(names, itertools.cycle(_PALETTE))) | fixed


def style(axes: Axes, grid: str) -> None:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(length=0, labelsize=9, labelcolor=INK)
    (axes.xaxis if grid == "x" else axes.yaxis).grid(color=FAINT)
    axes.set_axisbelow(True)


def values(axes: Axes, summary: Summary, env: str, colour: Colours) -> None:
    """Learning curves, under the optimum and the band between its bounds."""
    scale = summary.scales[env]
    if scale.lower is not None and scale.upper is not None:
        axes.axhspan(scale.lower, scale.upper, color=INK, alpha=0.12, linewidth=0)
        axes.axhline(scale.upper, color=INK, linewidth=1.2, label="optimum")
    _curves(axes, summary, env, colour, lambda point: point.value, without=PLANNER)


def exploitabilities(axes: Axes, summary: Summary, env: str, colour: Colours) -> None:
    _curves(axes, summary, env, colour, lambda point: point.exploitability)


def floors(axes: Axes, summary: Summary, env: str, colour: Colours) -> None:
    _curves(axes, summary, env, colour, lambda point: point.exploitability_floor)


def _curves(
    axes: Axes,
    summary: Summary,
    env: str,
    colour: Colours,
    read: Callable[[Point], float | None],
    without: str | None = None,
) -> None:
    """The mean over seeds, in a band from the worst seed to the best. What does not train is a level."""
    last = summary.configuration.env(env).steps
    for (place, method), runs in summary.finished.items():
        curves = [
            [(point.steps, read(point)) for point in run.curve if read(point) is not None] for run in runs
        ]
        if place != env or method == without or not all(curves):
            continue
        arrays = [np.array(curve, dtype=np.float64).T for curve in curves]
        steps = np.unique(np.concatenate([array[0] for array in arrays]))
        heights = np.array([np.interp(steps, array[0], array[1]) for array in arrays])
        if len(steps) == 1:
            dashes = "-" if method == PLANNER else (0, (4, 3))
            axes.axhline(heights.mean(), color=colour[method], linewidth=1.2, linestyle=dashes, label=method)
        else:
            axes.fill_between(steps, heights.min(0), heights.max(0), color=colour[method], alpha=0.15, lw=0)
            axes.plot(steps, heights.mean(0), color=colour[method], linewidth=1.8, label=method)
            last = max(last, steps[-1])
    style(axes, "y")
    axes.set_xlim(0, last)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel("environment steps", fontsize=9, color=INK)


def aggregates(axes: Axes, summary: Summary, colour: Colours) -> None:
    """Each method's interquartile mean with its interval, and a tick for each environment's mean."""
    ranked = sorted(summary.aggregates, key=lambda aggregate: aggregate.iqm, reverse=True)
    for at, each in enumerate(ranked):
        means = [row.normalised for row in summary.results if row.method == each.method]
        known = [mean for mean in means if mean is not None]
        axes.scatter(known, [at] * len(known), marker="|", s=90, color=colour[each.method], alpha=0.55, lw=1)
        if each.low is not None and each.high is not None:
            axes.barh(at, each.high - each.low, 0.42, each.low, color=colour[each.method], alpha=0.35)
        axes.scatter(each.iqm, at, s=48, color=colour[each.method], edgecolor="white", zorder=3)
    for level in (0, 1):
        axes.axvline(level, color=GREY, linewidth=0.8, zorder=1)
    axes.use_sticky_edges = False
    _rows(axes, [each.method for each in ranked])
    axes.set_xlabel("normalised score (random play 0, optimal 1)", fontsize=9, color=INK)


def times(axes: Axes, summary: Summary, colour: Colours) -> None:
    """Planning (diamonds) against training (circles), on a logarithmic scale."""
    envs = list(summary.scales)
    timed = [result for result in summary.results if result.seconds > 0]
    for result in timed:
        marker = "D" if result.kind == "planner" else "o"
        at = envs.index(result.env)
        axes.scatter(result.seconds, at, s=44, marker=marker, color=colour[result.method], edgecolor="white")
    powers = np.log10([result.seconds for result in timed] or [1.0])
    axes.set_xscale("log")
    axes.set_xlim(10 ** np.floor(powers.min() - 0.05), 10 ** np.ceil(powers.max() + 0.05))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda seconds, _: f"{seconds:,g} s" if seconds >= 1 else f"{1000 * seconds:g} ms")
    )
    _rows(axes, envs)
    axes.yaxis.grid(color=FAINT)


def _rows(axes: Axes, names: list[str]) -> None:
    labels = [
        name if len(name) <= 44 else name[:43] + "\N{HORIZONTAL ELLIPSIS}" for name in map(printable, names)
    ]
    axes.set_yticks(range(len(names)), labels, parse_math=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    style(axes, "x")
