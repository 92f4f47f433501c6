"""One sheet of an Excel workbook, as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from solvedgym.core.errors import InvalidModel, TooLarge, shown, unknown
from solvedgym.core.limits import limits
from solvedgym.formats.layout import Row, RowsOf
from solvedgym.formats.numerals import Stored
from solvedgym.formats.remarks import remark
from solvedgym.formats.text import composed

_MOST_ROWS = 2**20  # in Excel
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_FORMULA = re.compile(rb'<c r="(\w+)"([^<>]*)><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v>([^<]*))?')


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def read_workbook(data: bytes, name: str, wanted: object) -> tuple[RowsOf, list[Row]]:
    """The sheet's name for messages, and its filled rows."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as parts:
            size = sum(part.file_size for part in parts.infolist())
            limits.require("file_bytes", size, f"{name}, unpacked,")
            limits.require("memory", 12 * size, f"Reading {name}")
            never_calculated = b'fullCalcOnLoad="1"' in parts.read("xl/workbook.xml")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheet = _chosen(book.worksheets, name, wanted)
            place = RowsOf(f"{name}, sheet {shown(sheet.title)}")
            # Read-only sheets show neither merged cells nor formulas, and others expand any range at once.
            with sheet._get_source() as part:
                source = part.read()
            _require_results(source, place, never_calculated)
            rows = _rows(sheet, place)
            _fill_merged(rows, source)
    except (InvalidModel, TooLarge, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InvalidModel(f"{name} is a damaged workbook ({shown(error)}). Save it again.") from None
    remark(f"sheet {shown(sheet.title)}")
    return place, rows


def _chosen(sheets: list[Any], name: str, wanted: object) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # what a file declares is often wrong
    if wanted is None:
        kinds = {each: _kinds(each) for each in sheets if each.sheet_state == "visible"}
        # A sheet of notes beside the one with the numbers is no second table.
        filled = [each for each in kinds if kinds[each] & {int, float}] or list(filter(kinds.get, kinds))
        if len(filled) > 1:
            titles = ", ".join(shown(each.title) for each in filled[:20])
            raise InvalidModel(f"{name} has several sheets: {titles}. Choose one with sheet=.")
        return (filled or sheets)[0]
    text = composed(str(wanted))
    for sheet in sheets:
        if composed(sheet.title).strip().casefold() == text.strip().casefold():
            return sheet
    if re.fullmatch("[0-9]{1,5}", text) and int(text) < len(sheets):
        return sheets[int(text)]
    raise InvalidModel(f"{name}: {unknown('sheet', wanted, [each.title for each in sheets])}")


def _kinds(sheet: Any) -> set[type]:
    """The types of a sheet's values, as far as its first number."""
    found: set[type] = set()
    for row in sheet.iter_rows(max_row=_MOST_ROWS, values_only=True):
        if row.count(None) < len(row):
            found.update(map(type, row))
            if found & {int, float}:
                break
    return found


def _require_results(source: bytes, place: str, never_calculated: bool) -> None:
    """A library that writes a formula stores no result for it, or 0."""
    for match in _FORMULA.finditer(source):
        cell, attributes, result = match.groups()
        if (not result and b't="str"' not in attributes) or (never_calculated and result == b"0"):
            cause = f"The formula in {cell.decode()} has no stored result."
            raise InvalidModel(f"{place}: {cause} Open the workbook in a spreadsheet, and save it.")


def _rows(sheet: Any, place: str) -> list[Row]:
    rows, held = [], 0
    for line, values in enumerate(sheet.iter_rows(max_row=_MOST_ROWS, values_only=True), 1):
        if values.count(None) < len(values):
            held += len(values)
            limits.require("memory", 80 * held, f"Reading {place} up to row {line:,}")
            if any(cells := list(map(_text, values))):
                rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    limits.require("memory", 80 * width * len(rows), f"Reading {place}")
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _text(value: object) -> str:
    if type(value) in (int, float):
        return Stored(value)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else composed(str(value)).strip()


def _fill_merged(rows: list[Row], source: bytes) -> None:
    """A cell that is merged downwards, as pandas writes a repeated label, holds in each of its rows."""
    from openpyxl.utils import column_index_from_string

    position = {row.line: at for at, row in enumerate(rows)}
    for letters, top, bottom in _MERGED_DOWN.findall(source):
        column, first = column_index_from_string(letters.decode()) - 1, position.get(int(top))
        if first is None or column >= len(rows[first].cells) or not rows[first].cells[column]:
            continue
        for at in range(first + 1, len(rows)):
            if rows[at].line > int(bottom) or rows[at].cells[column]:
                break
            rows[at].cells[column] = rows[first].cells[column]
