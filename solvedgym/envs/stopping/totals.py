"""The plot of a plan's running total."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from solvedgym.models.stopping.lasso import Lasso

WALK, HULL, STOP = "#1f6fb4", "#7a7a7a", "#d1401f"


def plot_totals(axes: Any, begin: int, totals: Sequence[float]) -> None:
    marker = "o" if len(totals) <= 60 else ""
    axes.plot(
        range(begin, begin + len(totals)), totals, marker=marker, ms=3.5, color=WALK, label="running total"
    )
    axes.set(xlabel="time")
    axes.xaxis.get_major_locator().set_params(integer=True, nbins=5, min_n_ticks=1)
    axes.spines[["top", "right"]].set_visible(False)


def plot_lasso(axes: Any, lasso: Lasso, mean_time: Fraction, early: int, late: int | None) -> None:
    """The totals, their lower hull, two stopping times and what they give at the mean time."""
    scale, value = lasso.graph.scale, float(lasso.stopped(early, late, mean_time))
    end, needed = len(lasso.edges) + 2 * lasso.period, max(int(mean_time) + 2, late or 0)
    if in_view := needed <= 20 * end + 100:  # or else the walk's own shape would shrink to nothing
        end = max(end, needed)
    plot_totals(axes, 0, [lasso.total(time) / scale for time in range(end + 1)])
    heights = [lasso.total(time) / scale for time in lasso.corners]
    tail = float(lasso.stopped(lasso.corners[-1], None, Fraction(end)))
    axes.plot([*lasso.corners, end], [*heights, tail], "--", color=HULL, lw=1.2, label="lower hull")

    stops = [time for time in (early, late) if time is not None and time <= end]
    heights = [lasso.total(time) / scale for time in stops]
    named = f"stops at {early:,}" + (
        "" if early == late else " or never" if late is None else f" or {late:,}"
    )
    axes.plot(stops, heights, "v", color=STOP, ms=8, label=named)
    if in_view:
        axes.axvline(float(mean_time), color=STOP, lw=0.6)
        axes.plot([float(mean_time)], [value], "*", color=STOP, ms=11, mec="white", label="at the mean time")
    axes.set_title(f"value {value:.6g} at mean time {float(mean_time):.6g}")
    axes.legend(frameon=False, fontsize=8)
