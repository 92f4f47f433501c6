"""Tables as spreadsheets and people save them."""

import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from solvedgym.formats import numerals
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.layout import Row, error_at, extent, find_table
from solvedgym.formats.number_cells import NumberCells
from solvedgym.formats.text import read_text, write_text
from solvedgym.models.errors import InvalidModel, shown

__all__ = ["Row", "Sheet", "read_table", "write_table"]

_FORMULA = re.compile(r"'*\s*[-=+@]")  # a spreadsheet would run such text, unless an apostrophe leads it
_GUARDED = re.compile(r"'+\s*[-=+@]")


class Sheet:
    """The rows of a table, with trimmed cells. The header, if there is one, is the first row."""

    def __init__(self, name: str, rows: list[Row], separator: str) -> None:
        self.name, self.rows, self._separator = name, rows, separator

    def is_number(self, text: str) -> bool:
        """Whether a cell is written as a number, though `numbers` may yet find it ambiguous or too long."""
        return text.isdecimal() or numerals.is_numeral(text)

    def numbers(self, rows: Sequence[Row], columns: Iterable[int]) -> NumberCells:
        """A reader for the cells that hold numbers. A name such as "0,1" has no say in their decimal mark."""
        return NumberCells(self.name, self._separator, rows, columns)

    def columns(
        self, header_row: Row, wanted: Mapping[str, Sequence[str]], optional: Iterable[str] = ()
    ) -> dict[str, int]:
        """The index of each column in `wanted`, which maps a name to its other spellings.

        A column named in `optional` may be absent. A row with more cells than the header is refused.
        """
        folded = [_folded(cell) for cell in header_row.cells]
        found, may_lack = {}, set(optional)
        for name, others in wanted.items():
            spellings = {_folded(each) for each in (name, *others)}
            places = [at for at, cell in enumerate(folded) if cell in spellings]
            if len(places) > 1:
                both = " and ".join(shown(header_row.cells[at]) for at in places[:2])
                raise self.error(header_row, f"The columns {both} both give the {name}. Keep one.")
            if places:
                found[name] = places[0]
            elif name not in may_lack:
                cause = f"No column is named {' or '.join(map(repr, (name, *others)))}."
                raise self.error(header_row, f"{cause} The header is {shown(header_row.cells)}.")
        width = extent(header_row.cells)
        for row in self.rows:
            if len(row.cells) > width and row.line > header_row.line and any(row.cells[width:]):
                cause = f"This row has {extent(row.cells)} cells, but the header names {width}."
                raise self.error(row, f"{cause} Name every column, and quote a cell that holds a separator.")
        return found

    def error(self, row: Row, message: str) -> InvalidModel:
        """An error that names the file and the row's line."""
        return error_at(self.name, row.line, message)


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).casefold())


def read_table(path: PathLike) -> Sheet:
    """A table with any usual separator, without its titles and its empty rows and columns."""
    text = read_text(path)
    rows, separator = find_table(text, str(path))
    if "'" in text:
        for row in rows:
            row.cells[:] = [cell[1:] if _GUARDED.match(cell) else cell for cell in row.cells]
    sheet = Sheet(str(path), rows, separator)
    label = next(filter(None, rows[-1].cells))
    if len(rows) > 2 and _folded(label).rstrip(":") in ("total", "totals", "grandtotal", "sum"):
        raise sheet.error(rows[-1], f"{shown(label)} looks like a row of totals. Remove it, or rename it.")
    return sheet


def write_table(path: PathLike, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV. Numbers stay exact, and no text is taken for a formula by a spreadsheet."""
    out = io.StringIO()
    out.write(_record(columns))
    out.writelines(map(_record, rows))
    text = out.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to see UTF-8


def _record(cells: Iterable[Any]) -> str:
    return ",".join(map(_cell, cells)) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, Fraction) or type(value) is int:
        return numerals.exact_text(value)
    text = "" if value is None else str(value)
    if _FORMULA.match(text) and not numerals.is_numeral(text):
        text = "'" + text
    # The csv module would leave the other separators bare, and they could be taken for this file's.
    return '"' + text.replace('"', '""') + '"' if re.search('[,;|\t\r\n"]', text) else text
