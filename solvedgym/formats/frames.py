"""What pandas and R add to a table: row numbers, numbered headers, and their forms of JSON."""

import re
from collections.abc import Sequence
from typing import Any

from solvedgym.formats.layout import Row, counts, extent
from solvedgym.formats.numerals import Stored, is_numeral

#: Headings that pandas and R give to row labels which were saved, read back or reset.
SAVED_INDEX = re.compile(
    r"(index|level_\d+|unnamed: \d+)(\.\d+)?|\.\.\.\d+|row[._]?(names?|id)", re.IGNORECASE
)
_OPTIONAL = {"index", "index_names", "column_names"}  # beside "columns" and "data"


def column(rows: Sequence[Row], at: int) -> list[str]:
    return [row.cells[at] if at < len(row.cells) else "" for row in rows]


def are_whole(cells: Sequence[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 19 for cell in cells)


def is_numbered(cells: Sequence[str]) -> bool:
    """Whether a header only numbers its columns: 0, 1, 2 in pandas, and V1, V2, V3 or X1, X2, X3 in R."""
    return any(
        all(cell == f"{prefix}{at}" for at, cell in enumerate(cells, first))
        for prefix, first in (("", 0), ("V", 1), ("X", 1))
    )


def are_floats(cells: Sequence[str]) -> bool:
    """Whether a program wrote these as floats, so that a bare whole number above them is not one of them."""
    return all(re.search(r"[.,eE]", cell) for cell in cells) and any(
        re.search(r"[.,](0|\d{10,})$", cell) and not isinstance(cell, Stored) for cell in cells
    )


def index_width(rows: Sequence[Row], ordered: bool = False) -> int:
    """How many of the first columns hold only row numbers, by their heading in the first row."""
    header, *body = rows
    for at, heading in enumerate(header.cells[: extent(header.cells) - 1]):
        cells = column(body, at)
        saved = not heading or SAVED_INDEX.fullmatch(heading) or (re.fullmatch(r"X(\.\d)?", heading) and at)
        if not (body and saved and (counts(cells) if ordered else are_whole(cells))):
            return at
    return extent(header.cells) - 1


def starts_with_row_numbers(rows: Sequence[Row], width: int) -> bool:
    """Whether a table without a header counts its rows before `width` columns that begin with names."""
    first = rows[0].cells
    fits = extent(first) == width + 1 and not is_numeral(first[1]) and is_numeral(first[width])
    return fits and counts(column(rows, 0))


def without_columns(rows: Sequence[Row], count: int) -> list[Row]:
    return [Row(line, cells[count:]) for line, cells in rows]


def frame_rows(data: Any, by_column: bool = False) -> list[Row] | None:
    """The header and rows of JSON that pandas writes, or None if it is no such table.

    An object of objects or lists holds a row in each, or with `by_column` a column.
    """
    if isinstance(data, dict) and data.keys() == {"schema", "data"}:
        data = data["data"]
    if isinstance(data, dict) and data.keys() - _OPTIONAL == {"columns", "data"}:
        return _split(data["columns"], data["data"], data.get("index"))
    records = list(data.values()) if isinstance(data, dict) else data
    if not isinstance(records, list) or not records:
        return None
    if isinstance(data, dict):
        records = [
            {str(at): cell for at, cell in enumerate(each)} if isinstance(each, list) else each
            for each in records
        ]
    if not all(isinstance(record, dict) and record.keys() == records[0].keys() for record in records):
        return None
    keys, index = list(records[0]), list(data) if isinstance(data, dict) else None
    if by_column and index:
        return _split(index, [[record[key] for record in records] for key in keys], keys)
    return _split(keys, [[record[key] for key in keys] for record in records], index)


def _split(columns: Any, body: Any, index: Any) -> list[Row] | None:
    if not (isinstance(columns, list) and isinstance(body, list) and any(columns) and body):
        return None
    if not all(isinstance(cells, list) and len(cells) == len(columns) for cells in body):
        return None
    if any({list, dict}.intersection(map(type, cells)) for cells in body):
        return None
    if index is not None:
        if not isinstance(index, list) or len(index) != len(body):
            return None
        columns, body = ["", *columns], [[label, *cells] for label, cells in zip(index, body, strict=True)]
    rows = [
        Row(line, [Stored(cell) if type(cell) is float else _text(cell) for cell in cells])
        for line, cells in enumerate([columns, *body])
    ]
    return rows if all(any(row.cells) for row in rows) else None


def _text(value: Any) -> str:
    if isinstance(value, list):  # a label of several levels
        return " / ".join(map(_text, value))
    if value is None or isinstance(value, str | dict):
        return str(value or "")
    return Stored(int(value) if isinstance(value, bool) else value)
