"""The figures that span all environments, drawn on Matplotlib axes, and the style of every figure."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from solvedgym.agents.named import RANDOM
from solvedgym.core.printable import printable
from solvedgym.experiments.records import PLANNER, Configuration
from solvedgym.experiments.report import tables
from solvedgym.experiments.report.comparisons import Comparisons
from solvedgym.experiments.report.summary import Measure, Summary

INK, GREY, FAINT = "#1f2937", "#8a93a1", "#e8eaee"
# The first six stay distinct under the common kinds of colour blindness.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9"),
    *("#6f4bb2", "#8c6d31", "#a6b727", "#b2182b", "#0b5351", "#f4a582"),
)

Colours = Mapping[str, str]


def colours(configuration: Configuration) -> dict[str, str]:
    fixed = {PLANNER: INK, RANDOM: GREY}
    agents_first = sorted(configuration.methods, key=lambda method: method.kind)
    names = [method.name for method in agents_first if method.name not in fixed]
    return dict(zip(names, itertools.cycle(PALETTE))) | fixed


def line_width(summary: Summary, method: str) -> float:
    """The user's own methods stand out from published ones."""
    if summary.published is None:
        return 1.7
    return 2.8 if any(method == own.name for own in summary.own.methods) else 1.3


def style(axes: Axes, grid: str) -> None:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(length=0, labelsize=9, labelcolor=INK)
    (axes.xaxis if grid == "x" else axes.yaxis).grid(color=FAINT)
    axes.set_axisbelow(True)


def aggregates(axes: Axes, summary: Summary, measure: Measure, colour: Colours) -> None:
    """Each method's interquartile mean with its interval, and a tick for each environment's mean."""
    ranked = tables.ranked(summary, measure)
    axes.use_sticky_edges = False
    edge = min(-1.0, *(each.iqm if each.low is None else each.low for each in ranked))
    for at, each in enumerate(ranked):
        means = np.array([np.mean(scores) for scores in summary.strata(measure, each.method).values()])
        if means.min() < edge:  # one disaster would squeeze all else into a corner
            axes.plot(edge, at, "<", markersize=5, color=colour[each.method], alpha=0.55)
        means = means[means >= edge]
        axes.scatter(means, [at] * len(means), marker="|", s=90, color=colour[each.method], alpha=0.55, lw=1)
        if each.low is not None and each.high is not None:
            axes.barh(at, each.high - each.low, 0.42, each.low, color=colour[each.method], alpha=0.35)
        axes.scatter(each.iqm, at, s=48, color=colour[each.method], edgecolor="white", zorder=3)
    for level in (0, 1):
        axes.axvline(level, color=GREY, linewidth=0.8, zorder=1)
    most = ranked[0].envs
    rows(axes, [each.method + f" ({each.envs} of {most})" * (each.envs < most) for each in ranked])
    axes.set_xlabel(f"{tables.TITLES[measure]} ({tables.ENDS[measure]})", fontsize=9, color=INK)


def profiles(axes: Axes, comparisons: Comparisons, measure: Measure, colour: Colours) -> None:
    """The share of each method's runs that score above each threshold, in its interval."""
    shown = (each for each in comparisons.profiles if each.measure == measure and each.method != RANDOM)
    for method, points in itertools.groupby(shown, lambda point: point.method):
        columns = [(each.threshold, each.share, each.low, each.high) for each in points]
        thresholds, shares, low, high = np.array(columns, np.float64).T
        width = 1.2 if method == PLANNER else line_width(comparisons.summary, method)
        axes.fill_between(thresholds, low, high, color=colour[method], alpha=0.12, linewidth=0)
        axes.plot(thresholds, shares, color=colour[method], linewidth=width, label=method)
    style(axes, "y")
    axes.set(xlim=(0, 1.01), ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(f"threshold of {tables.TITLES[measure]}", fontsize=9, color=INK)


def times(axes: Axes, summary: Summary, colour: Colours) -> None:
    """Planning (diamonds) against training (circles), on a logarithmic scale. Published times are hollow."""
    envs = list(summary.scales)
    timed = {
        result: seconds for result in summary.results if (seconds := tables.seconds(summary, result)) > 0
    }
    for result, seconds in timed.items():
        marker, own = "D" if result.kind == "planner" else "o", colour[result.method]
        face, edge = ("none", own) if result.published else (own, "white")
        axes.plot(seconds, envs.index(result.env), marker, ms=7, mfc=face, mec=edge, mew=1.1)
    powers = np.log10(list(timed.values()) or [1.0])
    axes.set_xscale("log")
    axes.set_xlim(10 ** np.floor(powers.min() - 0.05), 10 ** np.ceil(powers.max() + 0.05))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda seconds, _: f"{seconds:,g} s" if seconds >= 1 else f"{1000 * seconds:g} ms")
    )
    rows(axes, envs)
    axes.yaxis.grid(color=FAINT)


def rows(axes: Axes, names: list[str]) -> None:
    labels = [
        name if len(name) <= 36 else name[:35] + "\N{HORIZONTAL ELLIPSIS}" for name in map(printable, names)
    ]
    axes.set_yticks(range(len(names)), labels, parse_math=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    style(axes, "x")
