"""Where the table is in a text: its separator, and the titles, blank rows and totals around it."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from solvedgym.formats.numerals import is_numeral
from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.limits import limits

# Rarer ones first, since a file with semicolons may be full of decimal commas.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([^\w"\n])"?[,; \t]*$', re.IGNORECASE | re.MULTILINE)
_SAMPLE = 200  # rows


class Row(NamedTuple):
    line: int
    cells: list[str]


def error_at(name: str, line: int, message: str) -> InvalidModel:
    return InvalidModel(f"{name}, line {line}: {message}")


def find_table(text: str, name: str) -> tuple[list[Row], str]:
    """The rows of the table, and the separator."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        text = text.replace("\t", " ")
    need = 250 * text.count("\n") + 70 * text.count(separator) + 6 * len(text)
    limits.require("memory", need, f"Reading {name}")
    try:
        rows = _split(text, separator, name)
    except InvalidModel:
        # Spaces after a closing quote are the one fault of quoting that has a single meaning.
        rows = _split(re.sub(f'" ++(?=[{re.escape(separator)}\n]|$)', '"', text), separator, name)
    if not rows:
        raise InvalidModel(f"{name} is empty.")
    rows = _without_titles(_without_empty_columns(rows), name)
    return _without_empty_columns(rows), separator


def _separator(text: str) -> str:
    """The first that splits most rows. Where none does, the one that splits the most, or else spaces."""
    sample = [line for line in text[: 2**17].split("\n") if re.search(r"\w", line) and line[:2] != "# "]
    # Titles have no say, and rows of data hold a number.
    sample = ([line for line in sample if re.search(r"\d", line)] or sample)[:_SAMPLE]
    bare = [re.sub(r'"[^"]*+"', "x", line).strip() for line in sample]
    split = {mark: [mark in line for line in bare] for mark in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda mark: sum(split[mark]))
    for mark, hits in split.items():
        if hits and hits[-1] and 2 * sum(hits) >= len(hits):
            return mark
    return best if 2 * sum(split[best]) >= len(bare) or any(split[best][-2:]) else " "


def _split(text: str, separator: str, name: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        cause = "A quoted cell is not closed, has text after its closing quote, or is far too long."
        raise error_at(name, line, f'{cause} Write a quote inside a cell as "".') from None
    return rows


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    width = max(len(row.cells) for row in rows)
    used: set[int] = set()
    for row in rows:
        used.update(itertools.compress(itertools.count(), row.cells))
        if len(used) == width:
            return rows
    return [Row(line, [cell for at, cell in enumerate(cells) if at in used]) for line, cells in rows]


def extent(cells: list[str]) -> int:
    """How many cells there are up to the last that is filled."""
    return next(len(cells) - back for back, cell in enumerate(reversed(cells)) if cell)


def _without_titles(rows: list[Row], name: str) -> list[Row]:
    """Drop what stands above the table, but only where it cannot be a damaged row of it."""
    width = extent(rows[min(len(rows), _SAMPLE) - 1].cells)
    count = sum(1 for _ in _leading(rows[: min(len(rows) - 1, _SAMPLE)], width))
    if count == 0 or width == 1:
        return rows
    above, first = rows[count - 1], rows[count]
    headed = not any(map(is_numeral, first.cells)) or not first.cells[0]
    apart = first.line > above.line + 1
    if not headed and extent(above.cells) == width and _is_comment(above):  # as numpy.savetxt writes a header
        cells = [above.cells[0].removeprefix("#").lstrip(), *above.cells[1:]]
        return [Row(above.line, cells), *rows[count:]]
    if _is_comment(above) or (headed and apart):
        return rows[count:]
    if _filled(above) > 1:  # a header without a corner cell, perhaps below titles
        return rows[count - 1 :] if all(_filled(row) == 1 for row in rows[: count - 1]) else rows
    words = re.split(r"[\s,;|]+", "".join(above.cells))
    like_data = len(words) == width and is_numeral(words[-1])
    if headed or (not like_data and (apart or all(map(is_numeral, filter(None, first.cells))))):
        return rows[count:]
    cause = f"{shown(''.join(above.cells))} stands alone above rows of {width} cells."
    raise error_at(name, above.line, f"{cause} If it is a title, remove it; if it is a row, complete it.")


def _leading(rows: Iterable[Row], width: int) -> Iterator[Row]:
    def may_be_title(row: Row) -> bool:
        if any(map(is_numeral, row.cells)):
            return _is_comment(row) and extent(row.cells) != width
        short = extent(row.cells) < width or (_filled(row) == 1 and width > 2)
        return _is_comment(row) or (short and any(map(str.isalpha, "".join(row.cells))))

    return itertools.takewhile(may_be_title, rows)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("# ") or (row.cells[0].startswith("#") and _filled(row) == 1)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))
