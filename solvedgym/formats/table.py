"""Tables as spreadsheets and people save them."""

import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from solvedgym.formats import numerals
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.layout import Row, error_at, extent, find_table
from solvedgym.formats.text import read_text, write_text
from solvedgym.models.errors import InvalidModel, TooLarge, shown

__all__ = ["Row", "Sheet", "read_table", "write_table"]

_SHORT_DECIMAL = re.compile(r"(-?[0-9]{1,18})(?:([.,])([0-9]{1,18}))?")
_FORMULA = re.compile(r"'*\s*[-=+@]")  # a spreadsheet would run such text, unless an apostrophe leads it
_GUARDED = re.compile(r"'+\s*[-=+@]")


class Sheet:
    """The rows of a table, with trimmed cells. The header, if there is one, is the first row."""

    def __init__(self, name: str, rows: list[Row], separator: str) -> None:
        self.name, self.rows, self._separator = name, rows, separator
        self._known: dict[str, Fraction] = {}
        self._column_marks: dict[int, set[str]] = {}
        self._has_names = False  # whether `columns` has found columns of different kinds

    def is_number(self, text: str) -> bool:
        """Whether a cell is written as a number, though `number` may yet find it ambiguous or too long."""
        return text.isdecimal() or numerals.is_numeral(text)

    def number(self, row: Row, column_index: int, column_name: str | None = None) -> Fraction:
        """The exact value of a cell."""
        text = row.cells[column_index] if column_index < len(row.cells) else ""
        if (value := self._known.get(text)) is not None:
            return value
        plain = _SHORT_DECIMAL.fullmatch(text)
        if plain and (len(part := plain[3] or "") != 3 or self._marks == {plain[2]}):
            value = Fraction(int(plain[1] + part), 10 ** len(part))
        else:
            column = f"column {shown(column_name) if column_name else column_index + 1}"
            try:
                value = self._styled(text, column_index, column)
            except (InvalidModel, TooLarge) as error:
                raise type(error)(str(self.error(row, str(error)))) from None
        if len(self._known) < 2**16:
            self._known[text] = value
        return value

    def _styled(self, text: str, at: int, column: str) -> Fraction:
        if not text:
            raise InvalidModel(f"The cell in {column} is empty. Give it a number.")
        readings = numerals.readings(text, column)
        # Between commas, "5 200" is as likely to be the halves of two numbers such as 1,5 and 200,5.
        if not readings or (self._separator == "," and re.search(r"\d \d", text)):
            remedy = "Write it as 12, 0.5 or 1/3, with no unit."
            raise InvalidModel(f"The cell in {column} must be a number, not {shown(text)}. {remedy}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        # Another column's "0,1" may be a name, which must not turn 1.234 into 1234.
        doubtful = "." in text and self._marks == {","} and (self._has_names or self._separator not in ";\t")
        if len(self._marks) == 1 and (not doubtful or self._marks_in(at)):
            return readings[next(iter(self._marks))]
        if not self._marks and "." in text and self._separator not in ";\t":
            return readings["."]
        grouped, decimal = re.sub("[.,]", "", text), re.sub(r"([.,]\d+)", r"\g<1>0", text)
        cause = f"{shown(text)} in {column} may have a decimal mark or a thousands separator."
        raise InvalidModel(f"{cause} Write it as {decimal} or as {grouped}.")

    @cached_property
    def _marks(self) -> set[str]:
        return numerals.decimal_marks(cell for row in self.rows for cell in row.cells)

    def _marks_in(self, at: int) -> set[str]:
        if at not in self._column_marks:
            cells = (cell for row in self.rows for cell in row.cells[at : at + 1])
            self._column_marks[at] = numerals.decimal_marks(cells)
        return self._column_marks[at]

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
        self._has_names |= len(found) > 1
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
