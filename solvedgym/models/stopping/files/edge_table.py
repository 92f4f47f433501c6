"""A table with a row for each edge."""

import re
from typing import Any

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.formats.frames import (
    are_floats,
    column,
    index_width,
    is_numbered,
    starts_with_row_numbers,
    without_columns,
)
from solvedgym.formats.layout import extent
from solvedgym.formats.remarks import remark
from solvedgym.formats.table import Row, Sheet, changes_meaning, folded, truth
from solvedgym.models.stopping.edges import arcs

COLUMNS = {"source": ("from", "origin"), "target": ("to", "destination"), "weight": ("reward", "value")}

# These stand in a cell, or head a column of yes and no.
_TWO_WAY = re.compile(
    r"undirected|(two|2|both)(way|dir)|bidir|^(is)?(both|symmetric|mutual|reversible|reciprocal)$"
)
_ONE_WAY = re.compile(r"^(is|edge)?directed(edge)?$|(one|1)way|unidir|^(is)?directional$")
_KINDS = ("type", "edgetype", "kind", "direction", "dir")  # headings of columns that hold such words
_ARROWS = {"forward": True, ">": True, "<>": False}
_BACKWARD = ("reverse", "reversed", "backward", "backwards", "back", "<")
_MEANINGFUL = "reversed?|(reverse|back|return)(weight|reward|value|cost)|(is)?start|stopping|meantime"


def table_edges(sheet: Sheet) -> list[tuple[str, str, Any]]:
    header, columns, rows = _columns(sheet)
    one_way = [True] * len(rows)
    if header is not None:
        used = dict(columns)
        if not header.cells[0]:
            _require_no_totals(sheet, rows)
        for at, heading in enumerate(header.cells):
            if (said := _directions(sheet, heading, rows, at)) is not None:
                if "direction" in used and said != one_way:
                    cause = (
                        f"The columns {shown(header.cells[used['direction']])} and {shown(heading)} disagree"
                    )
                    raise sheet.error(header, f"{cause} on which edges are one-way. Keep one.")
                one_way, used["direction"], used[heading] = said, at, at
        sheet.pass_over(header, used.values(), _MEANINGFUL)
    number, edges = sheet.numbers(rows, [columns["weight"]]), []
    ends = (column(rows, columns[end]) for end in ("source", "target"))
    for row, source, target, directed in zip(rows, *ends, one_way, strict=True):
        if not (source and target):
            raise sheet.error(row, "This edge lacks its source or its target. Name both.")
        edges += arcs(source, target, number(row, columns["weight"], "weight"), directed)
    return edges


def is_one_way(attributes: dict[str, Any]) -> bool:
    """What the attributes of one edge say of its direction, by the same words as a table's columns."""
    for key, value in attributes.items():
        flag = _says_one_way(key)
        if flag is not None:
            if (said := truth(str(value))) is None:
                raise InvalidModel(f"{shown(key)} must be true or false, not {shown(value)}.")
            return said == flag
        if folded(key) in _KINDS and (said := _says_one_way(str(value))) is not None:
            return said
    return True


def require_plain(attributes: dict[str, Any]) -> None:
    """Refuse the attributes of an edge that would be refused as a table's columns."""
    for key, value in attributes.items():
        if key not in COLUMNS and value is not None and changes_meaning(key, [str(value)], _MEANINGFUL):
            cause = f"The attribute {shown(key)} may change what the edge means, and it is not read."
            raise InvalidModel(f"{cause} Remove it, or pass as_is=True to ignore it.")


def _says_one_way(text: str) -> bool | None:
    word = folded(text).rstrip("?")
    return False if _TWO_WAY.search(word) else True if _ONE_WAY.search(word) else _ARROWS.get(word)


def _require_no_totals(sheet: Sheet, rows: list[Row]) -> None:
    """The sum of numbered vertices looks like a vertex, so only the index shows a row of totals."""
    odd = [row for row in rows if not row.cells[0].isdecimal()]
    if 0 < 2 * len(odd) < len(rows) + 1 and len(odd) < 3 and odd[0].cells[0] and not sheet.as_is:
        cause = (
            f"{shown(odd[0].cells[0])} stands among row numbers, so it may be a row of totals or averages."
        )
        raise sheet.doubt(odd[0], f"{cause} Remove it.")


def _directions(sheet: Sheet, heading: str, rows: list[Row], at: int) -> list[bool] | None:
    """Whether each edge is one-way, if this column says so."""
    key = folded(heading)
    flag = _says_one_way(heading)
    if flag is None and key not in _KINDS:
        return None
    cells = column(rows, at)
    words = {cell: folded(cell) for cell in set(cells)}
    meaning = {cell: _says_one_way(cell) for cell in words}
    if flag is not None:
        meaning |= {cell: truth(cell) == flag for cell in words if truth(cell) is not None}
    elif False not in meaning.values() and not any(word in _BACKWARD for word in words.values()):
        return None  # any other use of the column is the user's own
    for row, cell in zip(rows, cells, strict=True):
        if meaning[cell] is None:
            forms = "directed or undirected" if flag is None else "true or false"
            raise sheet.error(row, f"The cell in column {shown(heading)} must be {forms}, not {shown(cell)}.")
    return [bool(meaning[cell]) for cell in cells]


def _columns(sheet: Sheet) -> tuple[Row | None, dict[str, int], list[Row]]:
    """The header if it has names, where each column is, and the rows of edges."""
    first, *rows = sheet.rows
    usual = {name: at for at, name in enumerate(COLUMNS)}
    heads = first.cells[: extent(first.cells)]
    if not heads[0] and rows and heads[1:] == column(rows, 0):
        cause = "This is an adjacency matrix, a format that is not read."
        plain = len(heads) == 4 and is_numbered(heads[1:])  # or three edges that pandas numbered both ways
        if not plain or all(sheet.is_number(cell) for row in rows for cell in row.cells[1:3]):
            raise sheet.error(first, f"{cause} Give a row for each edge, under: source,target,weight.")
    skipped = index_width(sheet.rows)
    if len(heads) == skipped + 3 and is_numbered(heads[skipped:]) and (skipped or _is_header(sheet)):
        remark("the first row only numbers the columns")
        sheet.columns(first, {})
        return None, usual, without_columns(rows, skipped)
    if starts_with_row_numbers(sheet.rows, len(COLUMNS)):
        return None, usual, without_columns(sheet.rows, 1)
    numeric = [sheet.is_number(cell) for cell in (*first.cells, "", "")[:3]]
    if max(extent(row.cells) for row in sheet.rows) == 2:
        raise sheet.error(first, "These rows have two cells, so the edges have no weights. Add a 'weight'.")
    if sheet.headed or not (numeric[2] or all(numeric[:2])):
        return first, sheet.columns(first, COLUMNS), rows
    if wide := next((row for row in sheet.rows if any(row.cells[3:])), None):
        raise sheet.error(wide, "This row has more than three cells. Add a header: source, target, weight.")
    return None, usual, sheet.rows


def _is_header(sheet: Sheet) -> bool:
    """Whether 0,1,2 numbers the columns. It may also be an edge from 0 to 1 of weight 2."""
    first, *rows = sheet.rows
    if sheet.headed or first.cells[0] != "0":
        return True
    if sheet.as_is or not rows:
        return False
    sources, targets = set(column(rows, 0)), set(column(rows, 1))
    if not {"0", "1"} & (sources | targets):
        return True
    if sheet.separator == " ":  # as NetworkX writes, and never with a header
        return False
    if are_floats(column(rows, 2)):
        return True
    if not _needs_first_edge(list(zip(column(rows, 0), column(rows, 1), strict=True))):
        cause = "This row may be an edge from 0 to 1, or a header that numbers the columns."
        raise sheet.doubt(first, f"{cause} Begin with the header: source,target,weight.")
    return False


def _needs_first_edge(others: list[tuple[str, str]]) -> bool:
    """Whether the other edges plainly lack one from 0 to 1."""
    sources, targets = ({edge[end] for edge in others} for end in (0, 1))
    if not targets | {"1"} <= sources | {"0"}:  # perhaps undirected, so dead ends show nothing
        return False
    dead_end = "0" in targets - sources
    unreachable = "1" not in targets and others[0][0] == "0"
    reverses_missing = {(target, source) for source, target in others} - set(others)
    return dead_end or unreachable or reverses_missing == {("0", "1")}
