"""For the page: where each learner's final policy loses."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from solvedgym.evaluation.explaining.explanation import draw_by_step
from solvedgym.evaluation.explaining.mistakes import MISTAKES, Mistake, cells_of
from solvedgym.experiments.records import Losses, Run
from solvedgym.experiments.report import figures
from solvedgym.experiments.report.summary import Summary


def explained(summary: Summary, env: str) -> Iterator[tuple[str, list[Run]]]:
    """Each method's runs that have losses, by rising regret."""
    for (place, method), runs in summary.finished.items():
        if place == env and (known := [run for run in runs if run.losses is not None]):
            yield method, sorted(known, key=lambda run: run.curve[-1].regret)


def by_step(axes: Axes, runs: Sequence[Run], colour: str) -> None:
    """The mean over seeds."""
    steps = itertools.zip_longest(*(run.losses.by_step for run in runs if run.losses), fillvalue=0.0)
    draw_by_step(axes, np.array([sum(step) / len(runs) for step in steps] or [0.0]), color=colour)
    figures.style(axes, "y")
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(fontsize=9, color=figures.INK)


def mistake_rows(losses: Losses) -> list[dict[str, str]]:
    return [dict(zip(MISTAKES, cells_of(Mistake(*row)), strict=True)) for row in losses.mistakes]
