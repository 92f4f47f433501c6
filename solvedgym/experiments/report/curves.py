"""Learning curves, drawn on Matplotlib axes."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator, NullLocator

from solvedgym.core.types import Floats
from solvedgym.experiments.records import PLANNER, Point
from solvedgym.experiments.report.figures import GREY, INK, Colours, line_width, style
from solvedgym.experiments.report.scales import floor_of
from solvedgym.experiments.report.summary import Summary

_MOST_DECADES = 6


class _Curve(NamedTuple):
    method: str
    steps: Floats
    heights: Floats  # a row for each seed
    dotted: bool = False


def values(axes: Axes, summary: Summary, env: str, colour: Colours) -> None:
    """Returns, under the optimum and the band between its bounds."""
    scale = summary.scales[env]
    if scale.lower is not None and scale.upper is not None:
        axes.axhspan(scale.lower, scale.upper, color=INK, alpha=0.12, linewidth=0)
        axes.axhline(scale.upper, color=INK, linewidth=1.2, label="optimum")
    curves = [curve for curve in _curves(summary, env, lambda point: point.value) if curve.method != PLANNER]
    _draw(axes, summary, env, colour, curves, -math.inf)


def regrets(axes: Axes, summary: Summary, env: str, colour: Colours) -> None:
    """On a log scale, above the slack and the noise of sampled results."""
    slack, noise = summary.slack(env), 2 * max(result.stderr for result in summary.results_on(env))
    curves = list(_curves(summary, env, lambda point: point.regret))
    _logarithmic(axes, summary, env, colour, curves, slack, noise)


def exploitabilities(axes: Axes, summary: Summary, env: str, colour: Colours) -> None:
    """On a log scale, above the planner's own slack. A method that has only a floor is dotted."""
    curves = list(_curves(summary, env, lambda point: point.exploitability))
    bounded = {curve.method for curve in curves}
    floors = (curve for curve in _curves(summary, env, floor_of) if curve.method not in bounded)
    slacks = [(each.exploitability or 0.0) - (floor_of(each) or 0.0) for each in summary.finals(env, PLANNER)]
    curves += [curve._replace(dotted=True) for curve in floors]
    _logarithmic(axes, summary, env, colour, curves, max(slacks, default=0.0), 0.0)


def _curves(summary: Summary, env: str, read: Callable[[Point], float | None]) -> Iterator[_Curve]:
    """Of the methods whose every result has the figure."""
    for result in summary.results_on(env):
        runs = summary.finished[env, result.method]
        arrays = [np.array([(each.steps, read(each)) for each in run.curve], np.float64) for run in runs]
        if all(np.isfinite(array[-1, 1]) for array in arrays):
            known = [array[np.isfinite(array[:, 1])].T for array in arrays]
            if len({array.shape for array in known}) == 1:  # seeds pass each checkpoint a few steps apart
                both = np.array(known)
                yield _Curve(result.method, both[:, 0].mean(axis=0), both[:, 1])
                continue
            steps = np.unique(np.concatenate([array[0] for array in known]))
            yield _Curve(result.method, steps, np.array([np.interp(steps, *array) for array in known]))


def _logarithmic(
    axes: Axes, summary: Summary, env: str, colour: Colours, curves: list[_Curve], slack: float, noise: float
) -> None:
    """Whatever is zero, negative by sampling, or too small to show, lies on the lowest line."""
    rounding = summary.rounding(env)
    slack = slack if rounding < slack < math.inf else 0.0
    means = [height for curve in curves for height in curve.heights.mean(0) if height > rounding]
    top = max([slack + noise, *(float(curve.heights.max()) for curve in curves)])
    top = top if top > rounding else 1.0
    least = min(each for each in (*means, slack, noise, top / 10) if each > 0) / 3  # clear of zero
    last = math.floor(math.log10(top))
    first = max(math.floor(math.log10(least)), last - _MOST_DECADES + 1)
    bottom, margin = 10.0**first, (top / 10.0**first) ** 0.04
    axes.set_yscale("log")
    axes.set_ylim(bottom / margin, top * margin)
    for name, start, end, alpha in (("slack", 0, slack, 0.28), ("noise", slack, slack + noise, 0.12)):
        if end > max(start, bottom):
            axes.axhspan(start := max(start, bottom / margin), end, color=GREY, alpha=alpha, linewidth=0)
            if end / start > margin**1.5:
                place = axes.get_yaxis_transform()
                axes.text(0.01, math.sqrt(start * end), name, transform=place, va="center", size=8, color=INK)
    _draw(axes, summary, env, colour, curves, bottom)
    multiples = (1, 3) if last - first < 3 else (1,)
    ticks = [
        at for power in range(first, last + 1) for each in multiples if (at := each * 10.0**power) <= top
    ]
    axes.set_yticks(ticks, ["\N{LESS-THAN OR EQUAL TO} " * (at == bottom) + f"{at:g}" for at in ticks])
    axes.yaxis.set_minor_locator(NullLocator())


def _draw(
    axes: Axes, summary: Summary, env: str, colour: Colours, curves: list[_Curve], least: float
) -> None:
    """The mean over seeds, in a band from the worst seed to the best. What does not train is a level."""
    for method, steps, heights, dotted in curves:
        low, mean, high = (np.maximum(each(heights, 0), least) for each in (np.min, np.mean, np.max))
        if len(steps) == 1:
            dashes = ":" if dotted else "-" if method == PLANNER else (0, (4, 3))
            axes.axhline(mean[0], color=colour[method], linewidth=1.2, linestyle=dashes, label=method)
        else:
            width = line_width(summary, method)
            axes.fill_between(steps, low, high, color=colour[method], alpha=0.09, linewidth=0)
            axes.plot(steps, mean, ":" if dotted else "-", color=colour[method], lw=width, label=method)
    style(axes, "y")
    axes.set_xlim(0, max([summary.configuration.env(env).steps, *(curve.steps[-1] for curve in curves)]))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel("environment steps", fontsize=9, color=INK)
