"""Tables as spreadsheets and people save them."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.formats import numerals
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.frames import SAVED_INDEX, column
from solvedgym.formats.layout import Row, error_at, extent, find_table
from solvedgym.formats.number_cells import NumberCells
from solvedgym.formats.remarks import collected_remarks, remark
from solvedgym.formats.text import read_text, write_text
from solvedgym.formats.totals import TOTAL, find_total

__all__ = ["AS_IS", "Row", "Sheet", "folded", "parse_table", "read_table", "truth", "write_table"]

#: As a file's first line, this says what `as_is=True` does.
AS_IS = "# as is"

_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "ja"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "nein"), False),
}
# Columns that say whether or how often a row counts. They change nothing while they hold 1 or "true".
_FACTORS = re.compile(
    "count|copies|quantity|qty|repeats?|multiplicity|multiplier|factor|scale|sign|probability|prob|chance"
    "|discount|(is)?(active|enabled|available|allowed|open)|included?"
)
_EXCLUSIONS = re.compile("(is)?(closed|blocked|disabled|deleted|excluded?)")
_FORMULA = re.compile(r"'*\s*[-=+@]")  # a spreadsheet would run such text, unless an apostrophe leads it
_GUARDED = re.compile(r"'+\s*[-=+@]")


@dataclass
class Sheet:
    """The rows of a table, with trimmed cells. The header, if there is one, is the first row."""

    name: str
    rows: list[Row]
    separator: str
    as_is: bool = False  # nothing is suspected of being totals, row numbers or a numbered header
    headed: bool = False  # the format itself shows that the first row is a header

    def __post_init__(self) -> None:
        label = next(filter(None, self.rows[-1].cells))
        if len(self.rows) > 2 and TOTAL.fullmatch(label) and not self.as_is:
            cause = f"{shown(label)} looks like a row of totals, the sum of the others."
            raise self.doubt(self.rows[-1], f"{cause} Remove it.")

    def is_number(self, text: str) -> bool:
        """Whether a cell is written as a number, though `numbers` may yet find it ambiguous or too long."""
        return text.isdecimal() or numerals.is_numeral(text)

    def numbers(self, rows: Sequence[Row], columns: Iterable[int]) -> NumberCells:
        """A reader for the cells that hold numbers. A name such as "0,1" has no say in their decimal mark."""
        return NumberCells(self.name, self.separator, rows, columns)

    def columns(
        self, header_row: Row, wanted: Mapping[str, Sequence[str]], optional: Iterable[str] = ()
    ) -> dict[str, int]:
        """The index of each column in `wanted`, which maps a name to its other spellings.

        A column named in `optional` may be absent. A row with more cells than the header is refused.
        """
        headings = [folded(cell) for cell in header_row.cells]
        found, may_lack = {}, set(optional)
        for name, others in wanted.items():
            spellings = {folded(each) for each in (name, *others)}
            places = [at for at, cell in enumerate(headings) if cell in spellings]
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

    def pass_over(self, header: Row, used: Iterable[int], meaningful: str = "") -> None:
        """Leave out the other columns, unless one would change the meaning or has a `meaningful` heading."""
        rows, unused = [row for row in self.rows if row.line > header.line], []
        for at in sorted(set(range(extent(header.cells))) - set(used)):
            heading, cells = header.cells[at], set(column(rows, at)) - {""}
            if changes_meaning(heading, cells, meaningful) and not self.as_is:
                cause = f"The column {shown(heading)} may change what the rows mean, and it is not read."
                raise self.error(header, f"{cause} Remove it, or pass as_is=True to ignore it.")
            if heading and not SAVED_INDEX.fullmatch(heading):
                unused.append(heading)
        if unused:
            remark(f"ignored {', '.join(map(shown, unused[:6]))}{', ...' * (len(unused) > 6)}")

    def require_no_totals(
        self, rows: Sequence[Row], values: Any, labels: Sequence[str] | None, suspect: Sequence[bool] = ()
    ) -> None:
        """Refuse a row that sums up the others, if it is `suspect`. `values` holds the numbers of each."""
        total = None if self.as_is else find_total(np.asarray(values, dtype=float), labels)
        if total and (not suspect or suspect[total.at]):
            which = f"The row {shown(labels[total.at])}" if labels else "This row"
            raise self.doubt(rows[total.at], f"{which} {total.cause}. Remove rows of totals and averages.")

    def doubt(self, row: Row, message: str) -> InvalidModel:
        """An error for what may be data after all."""
        return self.error(row, f"{message} If it is data, pass as_is=True.")

    def error(self, row: Row, message: str) -> InvalidModel:
        """An error that names the file and the row's line."""
        return error_at(self.name, row.line, message)


def folded(name: str) -> str:
    """A heading without its case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).casefold())


def changes_meaning(heading: str, cells: Collection[str], meaningful: str = "") -> bool:
    """Whether a column says how often or whether its rows count, or has a `meaningful` heading."""
    key, truths = folded(heading), set(map(truth, cells))
    return bool(
        (_FACTORS.fullmatch(key) and truths - {True})
        or (_EXCLUSIONS.fullmatch(key) and truths - {False})
        or (key and cells and re.fullmatch(meaningful, key))
    )


def truth(cell: str) -> bool | None:
    """What a cell says, if it says yes or no."""
    return _TRUTHS.get(cell.lower())


def read_table(path: PathLike) -> Sheet:
    """A table with any usual separator, without its titles and its empty rows and columns."""
    return parse_table(read_text(path), str(path))


def parse_table(text: str, name: str, as_is: bool = False) -> Sheet:
    rows, separator = find_table(text, name)
    if "'" in text:
        for row in rows:
            row.cells[:] = [cell[1:] if _GUARDED.match(cell) else cell for cell in row.cells]
    return Sheet(name, rows, separator, as_is or bool(re.match(rf"{AS_IS}[,;\t ]*\n", text)))


def write_table(
    path: PathLike,
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    reader: Callable[[Sheet], object] | None = None,
) -> None:
    """Write CSV. Numbers stay exact, and no text is taken for a formula by a spreadsheet.

    If `reader` would take some of the data for totals or labels, a first line tells it not to.
    """
    text = _record(columns) + "".join(map(_record, rows))
    if reader is not None and not _reads_plainly(text, reader):
        text = f"{AS_IS}\n{text}"
    write_text(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to see UTF-8


def _reads_plainly(text: str, reader: Callable[[Sheet], object]) -> bool:
    with collected_remarks() as remarks:
        try:
            reader(parse_table(text, ""))
        except (InvalidModel, TooLarge):
            return False
    return not remarks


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
