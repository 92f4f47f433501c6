"""The hidden state of Box Pushing and of Mars Rovers, as a small map."""

from collections.abc import Callable
from typing import Any, NamedTuple

from solvedgym.models.posg import box_pushing, mars_rovers
from solvedgym.models.posg.game import Game

_FLOOR, _GOAL, _BOX, _USED = "#f4f4f4", "#d5ecd0", "#e3c08d", "#bdbdbd"
PLAYER_COLOURS = "#1f77b4", "#d62728"


class Cell(NamedTuple):
    label: str = ""
    colour: str = _FLOOR
    players: tuple[str, str] = "", ""  # each one's mark, if it is here


Map = list[list[Cell]]


def map_of(model: Game, state: int) -> Map | None:
    """The two games are known by the names of their states. Other games have no map."""
    lay_out = _MAPS.get(model.state_names)
    return None if lay_out is None else lay_out(state)


def _boxes(number: int) -> Map:
    state, cells = box_pushing.STATES[number], range(box_pushing.CELLS)
    pushed = {"left-box": [0], "right-box": [3], "small-boxes": [0, 3], "large-box": [1, 2]}
    at_goal = pushed[state] if isinstance(state, str) else []
    boxes = [Cell(size, _BOX) for size in ("small", "large", "large", "small")]
    floor = [Cell() for _ in cells]
    for player, robot in enumerate(() if isinstance(state, str) else state):
        mark = f"{player}{'↑→↓←'[robot.facing]}"
        floor[robot.cell] = Cell(players=("", mark) if player else (mark, ""))
    return [
        [boxes[cell] if cell in at_goal else Cell("goal", _GOAL) for cell in cells],
        [Cell() if cell in at_goal else boxes[cell] for cell in cells],
        floor,
    ]


def _sites(number: int) -> Map:
    first, second, used = mars_rovers.STATES[number]

    def cell(site: int) -> Cell:
        players = "0" * (first == site), "1" * (second == site)
        if used >> site & 1:
            return Cell("used", _USED, players)
        return (
            Cell("drill", _BOX, players)
            if site in mars_rovers.DRILL_SITES
            else Cell("sample", _GOAL, players)
        )

    return [[cell(row), cell(row + 2)] for row in (0, 1)]


_MAPS: dict[tuple[str, ...], Callable[[int], Map]] = {
    box_pushing.STATE_NAMES: _boxes,
    mars_rovers.STATE_NAMES: _sites,
}


def map_lines(rows: Map) -> list[str]:
    words = ([" ".join(filter(None, (cell.label, *cell.players))) for cell in row] for row in rows)
    return ["|" + "|".join(each.center(12) for each in row) + "|" for row in words]


def draw_map(axes: Any, rows: Map) -> None:
    for y, row in enumerate(rows):
        for x, (label, colour, players) in enumerate(row):
            axes.fill([x, x + 1, x + 1, x], [y, y, y + 1, y + 1], facecolor=colour, edgecolor="white")
            axes.text(x + 0.5, y + (0.25 if any(players) else 0.5), label, ha="center", va="center")
            for mark, ink, shift in zip(players, PLAYER_COLOURS, (-0.15, 0.15), strict=True):
                place = x + 0.5 + shift * all(players), y + (0.65 if label else 0.5)
                axes.text(*place, mark, color=ink, size=13, weight="bold", ha="center", va="center")
    axes.set(xlim=(0, len(rows[0])), ylim=(len(rows), 0), aspect="equal")
    axes.axis("off")
