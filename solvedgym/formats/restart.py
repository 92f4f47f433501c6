"""Symmetric games in files: JSON keywords, a table of pairs, or a payoff matrix."""

from collections.abc import Sequence
from typing import Any

from solvedgym.formats.atomic import PathLike
from solvedgym.formats.json_data import read_keywords, write_json
from solvedgym.formats.layout import extent
from solvedgym.formats.table import Row, Sheet, read_table, write_table
from solvedgym.formats.text import suffix
from solvedgym.models.errors import InvalidModel
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.model import Hazing, RestartGame

#: The keywords of RestartGame-v0 that say how a game is played, not what it pays.
PLAY = ("discount", "sequence", "population")

_COLUMNS = {
    "payoff": ("p", "common payoff", "cooperative payoff"),
    "deviation": ("p*", "p star", "deviation payoff"),
    "action": ("name",),
}
_PAIRS_HEADER = ["action", "payoff", "deviation"]
_PAIRS_HINT = 'For a table of pairs, begin with the header "payoff,deviation".'


def read(path: PathLike) -> dict[str, Any]:
    """The keywords in a file."""
    if suffix(path) == ".json":
        keywords = read_keywords(path)
        if keywords.get("payoffs") is None and keywords.get("pairs") is None:
            raise InvalidModel(f'{path} holds no game. Give it the key "payoffs" or "pairs".')
        return keywords
    sheet = read_table(path)
    first, *rows = sheet.rows
    header, labels = first.cells[: extent(first.cells)], [row.cells[0] for row in rows]
    columns = _labelled_columns(header[len(header) > len(rows) :], labels)  # without the corner
    if columns and header != _PAIRS_HEADER and not all(map(sheet.is_number, header)):
        return {"payoffs": _square(sheet, rows, 1, columns), "names": _names(sheet, rows)}
    if any(map(sheet.is_number, header)):
        return _matrix(sheet, sheet.rows, None)
    if not rows:
        raise sheet.error(first, "No row of numbers follows. Add one for each action.")
    if sheet.columns(first, _COLUMNS, optional=_COLUMNS).keys() - {"action"}:
        return _pairs(sheet, first, rows)
    if len(header) != len(rows) or not any(map(sheet.is_number, labels)):
        cause = f"The header must name the {len(rows)} actions, as the rows do if they have names."
        raise sheet.error(first, f"{cause} {_PAIRS_HINT}")
    return _matrix(sheet, rows, header)


def read_game(path: PathLike) -> dict[str, Any]:
    """The game alone, so that one file serves both environments."""
    return {key: value for key, value in read(path).items() if key not in PLAY}


def write(model: Hazing | RestartGame, path: PathLike) -> None:
    """JSON holds the whole model, and CSV its game."""
    if suffix(path) == ".json":
        write_json(path, model.to_data())
    else:
        write_game(model, path)


def write_game(game: Game, path: PathLike) -> None:
    header = _PAIRS_HEADER if game.payoffs is None else ["", *game.names]
    rows = zip(game.names, game.payoffs or game.pairs, strict=True)
    write_table(path, header, ((name, *numbers) for name, numbers in rows))


def _labelled_columns(heads: list[str], labels: list[str]) -> list[int] | None:
    """The column of each row's action, if the header names the same actions, in any order or case."""
    for fold in (str.strip, str.casefold):
        column = {fold(name): place for place, name in enumerate(heads, 1)}
        if len(column) == len(heads) and sorted(column) == sorted(map(fold, labels)):
            return [column[fold(name)] for name in labels]
    return None


def _pairs(sheet: Sheet, header: Row, rows: list[Row]) -> dict[str, Any]:
    at = sheet.columns(header, _COLUMNS, optional=("action",))
    number = sheet.numbers(rows, (at["payoff"], at["deviation"]))
    pairs = [[number(row, at[name], name) for name in ("payoff", "deviation")] for row in rows]
    return (
        {"pairs": pairs, "names": _names(sheet, rows, at["action"])} if "action" in at else {"pairs": pairs}
    )


def _matrix(sheet: Sheet, rows: list[Row], names: list[str] | None) -> dict[str, Any]:
    """A matrix with names over its columns, before its rows, or nowhere."""
    if labelled := not any(sheet.is_number(row.cells[0]) for row in rows):
        names = _names(sheet, rows)
    payoffs = _square(sheet, rows, labelled, range(labelled, labelled + len(rows)))
    return {"payoffs": payoffs} if names is None else {"payoffs": payoffs, "names": names}


def _square(sheet: Sheet, rows: list[Row], labels: int, columns: Sequence[int]) -> list[list[Any]]:
    for row in rows:
        if (count := extent(row.cells) - labels) != len(rows):
            cause = f"This row holds {count} payoffs, but a square matrix of {len(rows)} rows needs as many."
            raise sheet.error(row, f"{cause} {_PAIRS_HINT}")
    number = sheet.numbers(rows, columns)
    return [[number(row, column) for column in columns] for row in rows]


def _names(sheet: Sheet, rows: list[Row], column: int = 0) -> list[str]:
    for row in rows:
        if not any(row.cells[column : column + 1]):
            raise sheet.error(row, "This action has no name. Give it one.")
    return [row.cells[column] for row in rows]
