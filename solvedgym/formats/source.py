"""A file that may hold a table, read once: a workbook, JSON or other text."""

import re
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.frames import frame_rows
from solvedgym.formats.json_data import parse_document
from solvedgym.formats.layout import RowsOf, tidied
from solvedgym.formats.table import AS_IS, Sheet, parse_table
from solvedgym.formats.text import as_text, read_bytes, suffix
from solvedgym.formats.workbook import is_workbook, read_workbook

_NO_SEPARATOR = "\0"


class Source:
    """`sheet` chooses from a workbook. With `as_is`, what looks like totals or row numbers is data."""

    def __init__(self, path: PathLike, sheet: object = None, as_is: object = False) -> None:
        self.name, self._sheet, self.as_is = str(path), sheet, checks.flag(as_is, "as_is")
        data = read_bytes(path)
        self._workbook = data if is_workbook(data) else None
        #: Empty for a workbook.
        self.text = "" if self._workbook else as_text(data, self.name)
        named_json = suffix(path) in (".json", ".jsonl", ".ndjson") and not self._workbook
        self.is_json = named_json or bool(re.match(r'\s*(\[\s*)?\{\s*["}]', self.text))
        if not self._workbook:
            require_no_sheet(path, sheet)

    def json(self) -> Any:
        return parse_document(self.text, self.name)

    def table(self) -> Sheet:
        if self._workbook is None:
            return parse_table(self.text, self.name, self.as_is)
        name, rows = read_workbook(self._workbook, self.name, self._sheet)
        as_is = self.as_is or (bool(rows) and rows[0].cells[0] == AS_IS)
        return Sheet(name, tidied(rows, name), _NO_SEPARATOR, as_is)

    def frame(self, data: Any, by_column: bool = False) -> Sheet | None:
        """The table in JSON as pandas writes it, if it is one."""
        rows = frame_rows(data, by_column)
        return Sheet(RowsOf(self.name), rows, _NO_SEPARATOR, self.as_is, headed=True) if rows else None


def require_no_sheet(path: object, sheet: object) -> None:
    if sheet is not None:
        raise InvalidModel(f"{path} is not an .xlsx workbook, so it has no sheets. Leave out sheet=.")
