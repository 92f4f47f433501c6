"""Symmetric games written with both players' payoffs, as textbooks do."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.formats import numerals
from solvedgym.formats.layout import extent
from solvedgym.formats.remarks import remark
from solvedgym.formats.table import Row, Sheet

_NUMBER = r"[-+\u2212\u2013]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++|/\d++)?"
_PAIR = re.compile(rf"[(\[]?\s*+({_NUMBER})\s*+[,;|]\s*+({_NUMBER})\s*+[)\]]?")
_NUMPY = re.compile(r"np\.[a-z]{3,5}\d\d?\(([^()]*+)\)")  # as NumPy 2 prints a number in a tuple
_SLASHED = re.compile(r"(-?[0-9]{1,18}) ?/ ?(-?[0-9]{1,18})")

Bimatrix = Sequence[Sequence[tuple[Fraction, Fraction]]]


def asymmetry(game: Bimatrix, names: Sequence[str]) -> tuple[int, str] | None:
    """The first row in which the players do not earn alike, and the cause in words."""
    for i, row in enumerate(game):
        for j, (own, _) in enumerate(row):
            if own != (other := game[j][i][1]):
                return i, (
                    f"The game is not symmetric: {shown(names[i])} against {shown(names[j])} pays the row "
                    f"player {own}, but the column player {other}. Only symmetric games can be played."
                )
    return None


def column_order(heads: list[str], labels: list[str]) -> list[int] | None:
    """The place of each row's action among `heads`, if they name the same actions, in any order or case."""
    for fold in (str.strip, str.casefold):
        place = {fold(name): at for at, name in enumerate(heads)}
        if len(place) == len(heads) and sorted(place) == sorted(map(fold, labels)):
            return [place[fold(name)] for name in labels]
    return None


def read_bimatrix(sheet: Sheet) -> dict[str, Any] | None:
    """The keywords of a table whose cells are pairs of payoffs, or None if they are plain numbers."""
    rows = [Row(line, cells[: extent(cells)]) for line, cells in sheet.rows]
    if _NUMPY.search(rows[-1].cells[-1]):
        rows = [Row(line, [_NUMPY.sub(r"\1", cell) for cell in cells]) for line, cells in rows]
    body = [row for row in rows if _PAIR.fullmatch(row.cells[-1])]
    if not body:
        return _side_by_side(sheet, rows) or _with_slashes(sheet, rows)
    size, above = len(body), rows[: len(rows) - len(body)]
    cells = [cell for row in body for cell in row.cells[-size:]]
    plain = all(map(sheet.is_number, filter(_PAIR.fullmatch, cells)))  # all may be decimals
    for row in body:
        pairs = sum(1 for cell in row.cells if _PAIR.fullmatch(cell))
        if pairs != size or not all(map(_PAIR.fullmatch, row.cells[-size:])) or body[0] != rows[len(above)]:
            if plain and (sheet.as_is or not _lacks_a_pair(rows)):
                return None
            cause = f"This row holds {pairs} pairs of payoffs, and {size} rows end with one."
            raise sheet.error(row, f"{cause} A symmetric game is square, with a pair in each cell.")
    if plain and (size < 2 or sheet.as_is or any(re.search(r",0\d", cell) for cell in cells)):
        return None
    limits.require("memory", 400 * size**2, f"Reading {sheet.name}")
    game = [[_pair(sheet, row, cell) for cell in row.cells[-size:]] for row in body]
    labels = [row.cells[-size - 1] if len(row.cells) > size else "" for row in body]
    heads = above[-1].cells[-size:] if above else []
    if plain and _are_decimals(sheet, game, heads, labels):
        remark("commas are decimal marks")
        return None
    hint = " If these are decimals, write them with a point, or pass as_is=True." * plain
    return _keywords(sheet, body, _aligned(game, heads, labels), labels if all(labels) else heads, hint)


def _lacks_a_pair(rows: list[Row]) -> bool:
    """Whether all cells but one have a comma, and 5,0 is beside 0,5. No program writes decimals so."""
    numbers = [cell for row in rows for cell in row.cells if numerals.is_numeral(cell)]
    pairs = {tuple(cell.split(",")) for cell in numbers}
    mirrored = any(pair[1:] == ("0",) and pair[0] != "0" and pair[::-1] in pairs for pair in pairs)
    return mirrored and sum("," not in cell for cell in numbers) == 1


def _pair(sheet: Sheet, row: Row, cell: str) -> tuple[Fraction, Fraction]:
    try:
        own, other = (numerals.readings(text, "A payoff")["."] for text in _PAIR.findall(cell)[0])
    except (InvalidModel, TooLarge) as error:
        raise type(error)(str(sheet.error(row, str(error)))) from None
    return own, other


def _aligned(game: Bimatrix, heads: list[str], labels: list[str]) -> Bimatrix:
    order = column_order(heads, labels)
    return [[row[at] for at in order] for row in game] if order else game


def _are_decimals(sheet: Sheet, game: Bimatrix, heads: list[str], labels: list[str]) -> bool:
    """Whether cells such as 3,5 have a decimal comma: they do not mirror, and look like decimals."""
    if len(game) == 2 and {head.lower() for head in heads} & {"payoff", "deviation", "p", "p*"}:
        return True
    game = _aligned(game, heads, labels)
    own, other = ([pair[player] for row in game for pair in row] for player in (0, 1))
    mirrored = sum(pair[0] == game[j][i][1] for i, row in enumerate(game) for j, pair in enumerate(row))
    if sorted(own) == sorted(other):
        return not any(own)
    if set(other) <= {0, 5, 25, 75} and mirrored < len(own) - 1:
        return True
    # Payoffs of two players are of one size, and the digits on either side of a comma need not be.
    smaller, larger = sorted([max(map(abs, own)), max(map(abs, other))])
    usual = sheet.separator == ";" or (sheet.separator == "\t" and len(game) > 2)
    return 2 * mirrored < len(own) and (usual or larger > 3 * max(smaller, Fraction(3)))


def _side_by_side(sheet: Sheet, rows: list[Row]) -> dict[str, Any] | None:
    """A table that gives each payoff of a pair its own cell, under a header with one name for both."""
    header, *body = rows
    labels, heads = [row.cells[0] for row in body], list(dict.fromkeys(filter(None, header.cells[1:])))
    size = len(body)
    if size < 2 or any(len(row.cells) != 2 * size + 1 for row in body) or not column_order(heads, labels):
        return None
    number = sheet.numbers(body, range(1, 2 * size + 1))
    game = [[(number(row, at), number(row, at + 1)) for at in range(1, 2 * size, 2)] for row in body]
    return _keywords(sheet, body, _aligned(game, heads, labels), labels, "")


def _with_slashes(sheet: Sheet, rows: list[Row]) -> dict[str, Any] | None:
    """Cells such as 3/3 and 0/5 are fractions, unless they mirror as pairs do, or few would write them so."""
    body = [row for row in rows if _SLASHED.fullmatch(row.cells[-1])]
    size = len(body)
    cells = [list(map(_SLASHED.fullmatch, row.cells[-size:])) for row in body]
    game = [[(Fraction(each[1]), Fraction(each[2])) for each in row if each] for row in cells]
    labels = [row.cells[0] if len(row.cells) > size else "" for row in body]
    if size < 2 or sheet.as_is or any(len(row) != size for row in game):
        return None
    below = {other for row in game for _, other in row}
    even_diagonal = all(row[at][0] == row[at][1] for at, row in enumerate(game))
    unlike_fractions = 0 in below or (even_diagonal and len(below) > 1 and game[0][0] != game[1][1])
    if asymmetry(game, labels) and not unlike_fractions:
        return None
    return _keywords(sheet, body, game, labels, " If these are fractions, pass as_is=True.")


def _keywords(sheet: Sheet, rows: list[Row], game: Bimatrix, names: list[str], hint: str) -> dict[str, Any]:
    named = len(names) == len(game) and all(names)
    if fault := asymmetry(game, names if named else [str(at) for at in range(len(game))]):
        raise sheet.error(rows[fault[0]], fault[1] + hint)
    remark("each cell is a pair of payoffs")
    return {"payoffs": [[own for own, _ in row] for row in game]} | ({"names": names} if named else {})
