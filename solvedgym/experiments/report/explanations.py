"""For the page: where each learner's final policy loses."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from solvedgym.core.types import Floats
from solvedgym.evaluation.explaining.mistakes import MISTAKES, Mistake, cells_of
from solvedgym.experiments.records import Losses, Run
from solvedgym.experiments.report import figures
from solvedgym.experiments.report.summary import Summary


def explained(summary: Summary, env: str) -> Iterator[tuple[str, list[Run]]]:
    """Each method's runs that have losses, by rising regret."""
    for (place, method), runs in summary.finished.items():
        if place == env and (known := [run for run in runs if run.losses is not None]):
            yield method, sorted(known, key=lambda run: run.curve[-1].regret)


def median(runs: Sequence[Run]) -> Run:
    return runs[len(runs) // 2]


def mean_by_step(runs: Sequence[Run]) -> Floats:
    steps = itertools.zip_longest(*(run.losses.by_step for run in runs if run.losses), fillvalue=0.0)
    return np.array([sum(step) / len(runs) for step in steps] or [0.0])


def by_step(axes: Axes, summary: Summary, env: str, colour: figures.Colours) -> None:
    """The regret so far after each step of an episode. It climbs where a learner loses."""
    losses = {method: mean_by_step(runs) for method, runs in explained(summary, env)}
    losses = {method: np.where(abs(each) > summary.rounding(env), each, 0) for method, each in losses.items()}
    length = max(map(len, losses.values()), default=1)
    for method, each in losses.items():
        so_far = np.pad(each, (1, length - len(each))).cumsum()
        axes.plot(so_far, color=colour[method], linewidth=figures.line_width(summary, method), label=method)
    figures.style(axes, "y")
    axes.set_xlim(0, length)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.set_xlabel("steps into the episode", fontsize=9, color=figures.INK)


def mistake_rows(losses: Losses) -> list[dict[str, str]]:
    return [dict(zip(MISTAKES, cells_of(Mistake(*row)), strict=True)) for row in losses.mistakes]
