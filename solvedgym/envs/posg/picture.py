"""An episode as a spectator sees it: the hidden state, and both players' actions and observations."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from solvedgym.core.printable import printable
from solvedgym.envs.posg.maps import draw_map, map_lines, map_of
from solvedgym.envs.rendering import Step
from solvedgym.models.posg.opponent import HISTORY, STAGE, STATE
from solvedgym.models.posg.rules import Seat

_COLUMNS = ("stage", "state", "0 plays", "1 plays", "0 observes", "1 observes", "reward")
_DRAWN = 8  # stages in the picture's table


def _rows(seat: Seat, trail: Sequence[Step]) -> list[list[str]]:
    model, rows = seat.model, []
    for before, after in pairwise(trail):
        stage = before.state[STAGE]
        first, seen, second, also_seen = model.moves.events[
            after.state[HISTORY + min(stage, seat.play.slots - 1)]
        ]
        plays = model.action_names[0][first], model.action_names[1][second]
        observes = model.observation_names[0][seen], model.observation_names[1][also_seen]
        rows.append(
            [stage, model.state_names[before.state[STATE]], *plays, *observes, f"{after.reward + 0:g}"]
        )
    now = trail[-1].state
    rows.append([now[STAGE], model.state_names[now[STATE]], *[""] * 5])
    return [[printable(cell) for cell in row] for row in rows]


def _title(seat: Seat, trail: Sequence[Step]) -> str:
    total = sum(step.reward for step in trail)
    return (
        f"Stage {trail[-1].state[STAGE]} of {seat.model.horizon}; player {seat.player} has earned {total:g}"
    )


def text(seat: Seat, trail: Sequence[Step]) -> str:
    rows = [_COLUMNS, *_rows(seat, trail)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    cells = map_of(seat.model, trail[-1].state[STATE])
    return "\n".join([_title(seat, trail), *lines, *(map_lines(cells) if cells else ())])


def draw(figure: Any, seat: Seat, trail: Sequence[Step]) -> None:
    cells, grid = map_of(seat.model, trail[-1].state[STATE]), figure.add_gridspec(2, 2, height_ratios=(3, 2))
    above, below = figure.add_subplot(grid[0, :]), figure.add_subplot(grid[1, 1] if cells else grid[1, :])
    if cells:
        draw_map(figure.add_subplot(grid[1, 0]), cells)
    above.set_title(_title(seat, trail))
    above.axis("off")
    rows = [[cell[:15] for cell in row] for row in _rows(seat, trail[-_DRAWN:])]
    table = above.table(
        rows, colLabels=_COLUMNS, colColours=["#dce6f2"] * 7, loc="upper center", cellLoc="center"
    )
    table.auto_set_font_size(False)
    table.set_fontsize(8)
    table.auto_set_column_width(range(len(_COLUMNS)))
    stages = [step.state[STAGE] for step in trail]
    below.axhline(0, color="0.8", linewidth=1)
    below.plot(stages, list(accumulate(step.reward for step in trail)), marker="o")
    below.set(xlim=(-0.2, seat.model.horizon + 0.2), xlabel="stage", ylabel="return so far")
    below.xaxis.get_major_locator().set_params(integer=True)
