"""A picture of how planners' proven bounds closed over time."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.printable import printable
from solvedgym.core.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_bounds(
    solutions: Solution | Iterable[Solution] | Mapping[str, Solution],
    path: str | os.PathLike[str] | None = None,
) -> "Figure":
    """Plot how a planner's bounds, and the gap between them, closed over time.

    Args:
        solutions: A Solution or several. They are named by their planners, or by the keys of a dict.
        path: Where to save the picture, if anywhere.

    Returns:
        The Matplotlib Figure.
    """
    from matplotlib.figure import Figure

    named = _named(solutions)
    figure = Figure(figsize=(8, 3.4), dpi=100, layout="constrained")
    bounds, gaps = figure.subplots(1, 2, sharex=True)
    lines, ends = [], []
    for number, (_, solution) in enumerate(named):
        # An exact planner has no history, so every curve ends at its solution.
        final = solution.seconds, float(solution.lower), float(solution.upper)
        seconds, lower, upper = zip(*solution.history, final, strict=True)
        style = {"color": f"C{number}", "drawstyle": "steps-post", "marker": "o", "markevery": [-1]}
        lines.append(bounds.plot(seconds, lower, seconds, upper, markersize=4, **style)[0])
        bounds.fill_between(seconds, lower, upper, step="post", color=style["color"], alpha=0.12, linewidth=0)
        widths = [high - low if high > low else math.nan for low, high in zip(lower, upper, strict=True)]
        gaps.plot(seconds, widths, markersize=4, **style)
        ends += [width for width in widths if math.isfinite(width)]
    bounds.set(xlabel="seconds", ylabel="proven bounds")
    gaps.set(xlabel="seconds", ylabel="gap", yscale="log" if ends else "linear")
    names = [printable(name) for name, _ in named]
    legend = figure.legend(lines, names, loc="outside upper center", ncols=min(len(names), 4), frameon=False)
    # Users' names are text, not TeX, whatever dollar signs they hold.
    for label in legend.get_texts():
        label.set_parse_math(False)
    if path is not None:
        _save(figure, path)
    return figure


def _named(solutions: object) -> list[tuple[str, Solution]]:
    if isinstance(solutions, Mapping):
        named = [(str(name), solution) for name, solution in solutions.items()]
    else:
        listed = [solutions] if isinstance(solutions, Solution) else checks.items(solutions, "solutions")
        named = [(getattr(solution, "planner", "") or "solution", solution) for solution in listed]
    if not named or not all(isinstance(solution, Solution) for _, solution in named):
        raise InvalidModel(f"solutions must be one or more results of sg.solve, not {shown(solutions)}.")
    return named


def _save(figure: "Figure", path: object) -> None:
    kinds = figure.canvas.get_supported_filetypes()
    if not isinstance(path, str | os.PathLike) or Path(path).suffix[1:].lower() not in kinds:
        raise InvalidModel(f"path must be a file name that ends in .png, .svg or .pdf, not {shown(path)}.")
    try:
        figure.savefig(path)
    except OSError as error:
        raise InvalidModel(f"Cannot write {shown(os.fspath(path))}: {error.strerror}.") from None
