"""An episode as a spectator sees it: the hidden state, and both players' actions and observations."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from solvedgym.core.printable import printable
from solvedgym.envs.posg.maps import PLAYER_COLOURS, draw_map, map_lines, map_of
from solvedgym.envs.rendering import Step
from solvedgym.models.posg.opponent import HISTORY, STAGE, STATE
from solvedgym.models.posg.pomdp import POMDP
from solvedgym.models.posg.rules import Seat

_COLUMNS = ("stage", "state", "0 plays", "1 plays", "0 observes", "1 observes", "reward")
_DRAWN = 7  # stages
_LINE_POINTS = 610  # letters times their size that fit across the picture
_SHADES = 0.2, 0.42, 0.31, 0.53
_STATE, _GAIN, _LOSS = "#8a8a8a", "#2ca02c", "#ff7f0e"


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
    who = "the agent" if isinstance(seat.model, POMDP) else f"player {seat.player}"
    return f"Stage {trail[-1].state[STAGE]} of {seat.model.horizon}; {who} has earned {total:g}"


def text(seat: Seat, trail: Sequence[Step]) -> str:
    rows = [_COLUMNS, *_rows(seat, trail)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    cells = map_of(seat.model, trail[-1].state[STATE])
    return "\n".join([_title(seat, trail), *lines, *(map_lines(cells) if cells else ())])


def draw(figure: Any, seat: Seat, trail: Sequence[Step]) -> None:
    cells = map_of(seat.model, trail[-1].state[STATE])
    grid = figure.add_gridspec(2, 2, height_ratios=(1, 1) if cells else (2, 1))
    above, below = figure.add_subplot(grid[0, :]), figure.add_subplot(grid[1, 1] if cells else grid[1, :])
    if cells:
        draw_map(figure.add_subplot(grid[1, 0]), cells)
    above.set_title(_title(seat, trail))
    _draw_stages(above, seat, trail[-_DRAWN:])
    stages = [step.state[STAGE] for step in trail]
    below.axhline(0, color="0.8", linewidth=1)
    below.plot(stages, list(accumulate(step.reward for step in trail)), marker="o" * (len(trail) <= 60))
    below.set(xlim=(-0.5, seat.model.horizon + 0.5), xlabel="stage", ylabel="return so far")
    below.margins(y=0.15)
    below.xaxis.get_major_locator().set_params(integer=True)
    below.spines[["top", "right"]].set_visible(False)


def _draw_stages(axes: Any, seat: Seat, trail: Sequence[Step]) -> None:
    """A column of tiles for each stage. A player's tiles have its colour, in a shade for each action."""
    model, rows = seat.model, [dict(zip(_COLUMNS, row, strict=True)) for row in _rows(seat, trail)]
    width = min(model.horizon + 1, _DRAWN)
    alone, lanes = isinstance(model, POMDP), [("state", "state", _STATE)]
    for player in (0,) if alone else (0, 1):
        lanes += [(f"{player} {verb}", verb, PLAYER_COLOURS[player]) for verb in ("plays", "observes")]
    lanes.append(("reward", "reward", _STATE))
    for y, (column, kind, colour) in enumerate(lanes):
        words = [row[column] for row in (rows if kind == "state" else rows[:-1])]
        met = list(dict.fromkeys(words))
        for x, word in enumerate(words):
            shade = 0.08 if kind == "observes" else _SHADES[met.index(word) % len(_SHADES)]
            if kind == "reward":
                reward = trail[x + 1].reward + 0
                word, shade = f"{reward:.4g}", 0.3
                colour = _GAIN if reward > 0 else _LOSS if reward < 0 else _STATE
            corners = [x - 0.47, x + 0.47, x + 0.47, x - 0.47], [y - 0.43, y - 0.43, y + 0.43, y + 0.43]
            axes.fill(*corners, color=colour, alpha=shade, linewidth=0)
            size = min(9, _LINE_POINTS / width / max(1, len(word[:15])))
            axes.text(x, y, word[:15], size=size, ha="center", va="center", in_layout=False)
    axes.set(xlim=(-0.5, width - 0.5), ylim=(len(lanes) - 0.5, -0.5))
    axes.set_xticks(range(len(rows)), [f"stage {row['stage']}" for row in rows])
    axes.set_yticks(range(len(lanes)), [kind if alone else column for column, kind, _ in lanes])
    axes.tick_params(length=0, labeltop=True, labelbottom=False, labelcolor="0.3")
    axes.spines[:].set_visible(False)
