"""Figures 5 and 7: how our proven bounds close, beside what the paper's Table 1 says of the same runs."""

from matplotlib.figure import Figure

from papers.posg import published
from papers.posg.runs import VARIANTS, pbvi


def _panels(report, horizon, name, xlabel, draw):
    """A panel for each game, and the legend in the sixth. The quick form draws a short horizon."""
    horizon = 2 if report.quick else horizon
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    *panels, spare = figure.subplots(2, 3).flat
    for axes, game in zip(panels, published.TABLE_1, strict=True):
        draw(axes, game, horizon)
        axes.set(title=game, xlabel=xlabel)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supylabel(f"value at horizon {horizon}, in the paper's units", fontsize="medium")
    spare.axis("off")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    report.save(figure, name)


def _bounds(axes, course, label, **style):
    along, lower, upper = zip(*course, strict=True)
    axes.plot(along, lower, "o-", markersize=3, label=label, **style)
    axes.plot(along, upper, "o-", markersize=3, **style)


def _printed(game, horizon, column):
    """The paper's value, or the two ends of its bracket."""
    value = published.value_of(published.table_1_entry(game, horizon, column))
    return [float(each) for each in value.strip("[]").split(",")]


def figure_5(report):
    def draw(axes, game, horizon):
        for number, column in enumerate(VARIANTS):
            course, colour = pbvi(report, game, horizon, column)["by_trials"], f"C{number}"
            # The variants often coincide, so each line is thinner than the last.
            _bounds(axes, course, f"our bounds, {column}", color=colour, linewidth=4 - 1.5 * number)
            (value,) = _printed(game, horizon, column)
            axes.axhline(value, color=colour, linestyle=":", label=f"the paper's last value, {column}")
        axes.xaxis.get_major_locator().set_params(integer=True)

    _panels(report, 10, "posg-figure-5", "trials", draw)


def figure_7(report):
    def draw(axes, game, horizon):
        _bounds(
            axes,
            pbvi(report, game, horizon, "PBVI 2")["by_seconds"],
            "our bounds, PBVI 2",
            color="C0",
            drawstyle="steps-post",
        )
        (value,) = _printed(game, horizon, "PBVI 2")
        axes.axhline(value, color="C1", linestyle=":", label="the paper's last value, PBVI 2")
        for number, end in enumerate(_printed(game, horizon, "HSVI")):
            label = None if number else "the paper's last bounds, HSVI"
            axes.axhline(end, color="0.4", linestyle="--", linewidth=1, label=label)

    _panels(report, 4, "posg-figure-7", "CPU seconds", draw)
