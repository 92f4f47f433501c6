"""The numbers of a table, whose cells together settle the decimal mark."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.formats import numerals
from solvedgym.formats.layout import Row, error_at

_SHORT_DECIMAL = re.compile(r"(-?[0-9]{1,18})(?:([.,])([0-9]{1,18}))?")


class NumberCells:
    """Reads the cells where the given rows and columns meet."""

    def __init__(self, name: str, separator: str, rows: Sequence[Row], columns: Iterable[int]) -> None:
        self._name, self._separator, self._rows, self._columns = name, separator, rows, list(columns)
        self._known: dict[str, Fraction] = {}
        limits.require("memory", 250 * len(rows) * len(self._columns), f"Reading the numbers of {name}")

    def __call__(self, row: Row, at: int, column_name: str | None = None) -> Fraction:
        """The exact value of a cell."""
        text = row.cells[at] if at < len(row.cells) else ""
        if isinstance(text, numerals.Stored):
            return checks.rational(text, f"{self._name}: The cell in row {row.line}, column {at + 1}")
        if (value := self._known.get(text)) is not None:
            return value
        plain = _SHORT_DECIMAL.fullmatch(text)
        if plain and (len(part := plain[3] or "") != 3 or self._marks == {plain[2]}):
            value = Fraction(int(plain[1] + part), 10 ** len(part))
        else:
            try:
                value = self._styled(text, at, f"column {shown(column_name) if column_name else at + 1}")
            except (InvalidModel, TooLarge) as error:
                raise type(error)(str(error_at(self._name, row.line, str(error)))) from None
        if len(self._known) < 2**16:
            self._known[text] = value
        return value

    def across(self, row: Row, column_names: Sequence[str]) -> Sequence[Fraction | float]:
        """A row's numbers. A stored float stays one, which is far quicker and stands for the same decimal."""
        cells = row.cells + [""] * (max(self._columns) + 1 - len(row.cells))
        return [
            float(text)
            if type(text := cells[at]) is numerals.Stored and "." in text and "e+" not in text
            else self(row, at, name)
            for at, name in zip(self._columns, column_names, strict=True)
        ]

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
        # Spreadsheets that write decimal commas use ; or tabs. Elsewhere, columns may differ in style.
        points_usual = "." in text and self._separator not in ";\t"
        if points_usual and not self._marks:
            return readings["."]
        if len(self._marks) == 1 and (not points_usual or self._marks == {"."} or self._column_marks[at]):
            return readings[next(iter(self._marks))]
        grouped, decimal = re.sub("[.,]", "", text), re.sub(r"([.,]\d+)", r"\g<1>0", text)
        cause = f"{shown(text)} in {column} may have a decimal mark or a thousands separator."
        raise InvalidModel(f"{cause} Write it as {decimal} or as {grouped}.")

    @cached_property
    def _column_marks(self) -> dict[int, set[str]]:
        return {
            at: numerals.decimal_marks(row.cells[at] for row in self._rows if at < len(row.cells))
            for at in self._columns
        }

    @cached_property
    def _marks(self) -> set[str]:
        return set().union(*self._column_marks.values())
