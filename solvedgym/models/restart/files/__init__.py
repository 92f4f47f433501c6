"""Symmetric games in files: JSON keywords, a table of pairs, a matrix or bimatrix, or Gambit's .nfg."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.frames import column, index_width, is_numbered, without_columns
from solvedgym.formats.json_data import parse_keywords, write_json
from solvedgym.formats.layout import counts, extent
from solvedgym.formats.remarks import remark
from solvedgym.formats.source import Source
from solvedgym.formats.table import Row, Sheet, write_table
from solvedgym.formats.text import suffix
from solvedgym.formats.totals import find_total
from solvedgym.formats.words import listed, named
from solvedgym.models.restart.files.bimatrix import column_order, read_bimatrix
from solvedgym.models.restart.files.gambit import is_nfg, parse_nfg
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


def read(path: PathLike, **options: Any) -> dict[str, Any]:
    """The keywords in a file."""
    source = Source(path, **options)
    if source.is_json:
        return _from_json(source)
    return parse_nfg(source.text, source.name) if is_nfg(source.text) else _from_sheet(source.table())


def read_game(path: PathLike, **options: Any) -> dict[str, Any]:
    """The game alone, so that one file serves both environments."""
    return {key: value for key, value in read(path, **options).items() if key not in PLAY}


def write(model: Hazing | RestartGame, path: PathLike) -> None:
    """JSON holds the whole model, and CSV its game."""
    if suffix(path) == ".json":
        write_json(path, model.to_data())
    else:
        write_game(model, path)


def write_game(game: Game, path: PathLike) -> None:
    header = _PAIRS_HEADER if game.payoffs is None else ["", *game.names]
    rows = zip(game.names, game.payoffs or game.pairs, strict=True)
    write_table(path, header, ((name, *numbers) for name, numbers in rows), _from_sheet)


def _from_json(source: Source) -> dict[str, Any]:
    data = source.json()
    if isinstance(data, dict) and isinstance(data.get("data"), list):
        data["data"] = [
            list(map(_pair_as_text, row)) if isinstance(row, list) else row for row in data["data"]
        ]
    # An object of objects may hold a matrix by rows or by columns.
    if (isinstance(data, list) or (isinstance(data, dict) and "data" in data)) and (
        sheet := source.frame(data)
    ):
        return _from_sheet(sheet)
    keywords = parse_keywords(source.text, source.name)
    if keywords.get("payoffs") is None and keywords.get("pairs") is None:
        remedy = 'Give it the key "payoffs" or "pairs", or save a data frame with orient="split".'
        raise InvalidModel(f"{source.name} holds no game. {remedy}")
    return keywords


def _pair_as_text(cell: Any) -> Any:
    numbers = isinstance(cell, list) and len(cell) == 2 and not any(isinstance(x, list | dict) for x in cell)
    return f"({cell[0]}, {cell[1]})" if numbers else cell


def _from_sheet(sheet: Sheet) -> dict[str, Any]:
    if game := read_bimatrix(sheet) or _labelled(sheet, sheet.rows):
        return game
    table = _without_numbering(sheet)
    if game := _labelled(sheet, table):
        return game
    first, *rows = table
    header = first.cells[: extent(first.cells)]
    if any(map(sheet.is_number, header)):
        return _matrix(sheet, table, None)
    if not rows:
        raise sheet.error(first, "No row of numbers follows. Add one for each action.")
    if sheet.columns(sheet.rows[0], _COLUMNS, optional=_COLUMNS).keys() - {"action"}:
        return _pairs(sheet, sheet.rows[0], sheet.rows[1:])
    if len(header) == len(rows) and any(map(sheet.is_number, column(rows, 0))):
        return _matrix(sheet, rows, header)
    cause = f"The header must name the {len(rows)} actions, as the rows do if they have names."
    heads = header[len(header) > len(rows) :]
    for row in rows:
        if len(heads) == len(rows) and row.cells[0].casefold() not in map(str.casefold, heads):
            raise sheet.error(row, f"The action {shown(row.cells[0])} is not among {shown(heads)}. {cause}")
    raise sheet.error(first, f"{cause} {_PAIRS_HINT}")


def _labelled(sheet: Sheet, table: list[Row]) -> dict[str, Any] | None:
    """A matrix whose header names the same actions as its rows."""
    first, *rows = table
    header = first.cells[: extent(first.cells)]
    order = column_order(header[len(header) > len(rows) :], column(rows, 0))  # without the corner
    if not order or header == _PAIRS_HEADER or all(map(sheet.is_number, header)):
        return None
    return _game(sheet, rows, _square(sheet, rows, 1, [at + 1 for at in order]), _names(sheet, rows))


def _without_numbering(sheet: Sheet) -> list[Row]:
    """The rows without the numbers that pandas and R put on them and above them. A square shows which."""
    if sheet.as_is or len(sheet.rows) < 2:
        return sheet.rows
    table = without_columns(sheet.rows, index_width(sheet.rows, ordered=True))
    if not all(any(row.cells) for row in table):
        return sheet.rows
    first, *rows = table
    heads, labels = first.cells[: extent(first.cells)], column(rows, 0)
    named = not any(map(sheet.is_number, labels))
    numbered = is_numbered(heads) or (counts(heads) and not named)
    if (numbered and len(heads) == len(rows) + named) or (named and is_numbered(heads[1:]) and not heads[0]):
        remark("the first row only numbers the columns")
        return rows
    if is_numbered(heads) and len(heads) == len(table) and counts(labels) and labels[0] == "0":
        cause = "The first row and column may hold payoffs, or only number the others."
        raise sheet.doubt(first, f"{cause} Empty the corner cell.")
    if len(heads) == len(table) + 1 and counts(column(table, 0)):
        remark("the first column only numbers the rows")
        return without_columns(table, 1)
    return table


def _pairs(sheet: Sheet, header: Row, rows: list[Row]) -> dict[str, Any]:
    at = sheet.columns(header, _COLUMNS, optional=("action",))
    number = sheet.numbers(rows, (at["payoff"], at["deviation"]))
    pairs = [[number(row, at[name], name) for name in ("payoff", "deviation")] for row in rows]
    if "action" not in at and not header.cells[0] and not any(map(sheet.is_number, column(rows, 0))):
        at["action"] = 0  # a data frame's index
    names = _names(sheet, rows, at["action"]) if "action" in at else None
    sheet.pass_over(header, at.values())
    if names or len(rows) > 3:
        sheet.require_no_totals(rows, pairs, names)
    return {"pairs": pairs} | ({"names": names} if names else {})


def _matrix(sheet: Sheet, rows: list[Row], names: list[str] | None) -> dict[str, Any]:
    """A matrix with names over its columns, before its rows, or nowhere."""
    if labelled := not any(sheet.is_number(row.cells[0]) for row in rows):
        names = _names(sheet, rows)
    payoffs = _square(sheet, rows, labelled, range(labelled, labelled + len(rows)))
    return _game(sheet, rows, payoffs, names)


def _game(sheet: Sheet, rows: list[Row], payoffs: list[list[Any]], names: list[str] | None) -> dict[str, Any]:
    values = np.array(payoffs, dtype=float)
    # A square table that has a row of totals has a column of them too.
    if not sheet.as_is and (total := find_total(values, names)):
        across = find_total(values.T, names)
        if across and across.at == total.at:
            sheet.require_no_totals(rows, values, names)
    return {"payoffs": payoffs} | ({} if names is None else {"names": names})


def _square(sheet: Sheet, rows: list[Row], labels: int, columns: Sequence[int]) -> list[list[Any]]:
    for row in rows:
        if (count := extent(row.cells) - labels) != len(rows):
            cause = f"This row holds {count} payoffs, but a square matrix of {len(rows)} rows needs as many."
            raise sheet.error(row, f"{cause} {_PAIRS_HINT}")
    number = sheet.numbers(rows, columns)
    return [[number(row, at) for at in columns] for row in rows]


def _names(sheet: Sheet, rows: list[Row], at: int = 0) -> list[str]:
    for row in rows:
        if not any(row.cells[at : at + 1]):
            raise sheet.error(row, "This action has no name. Give it one.")
    return column(rows, at)


def describe(model: Game) -> str:
    actions, first = named(model.names, "action"), listed(model.names[:1])
    if model.payoffs is None:
        return f"{actions} as pairs, where {first} has the payoff and deviation {listed(model.pairs[0])}"
    return f"{actions}, where {first} earns {listed(model.payoffs[0])} against them"
