"""Where the table is in a text: its separator, and the titles, comments and blank rows around it."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.formats.numerals import is_numeral

# Rarer ones first, since a file with semicolons may be full of decimal commas.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([^\w"\n])"?[,; \t]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED = re.compile(r'(?<![^\t;|, \n])"(?:[^"]|"")*+"')
_SAMPLE = 200  # rows
_R_ROWS = re.compile(r'(?:"\d++"[^"\n]++\n*+)++')
_RULE = re.compile(r"(?m)^ *\|?(?: *:?-{3,}:? *[|+])+(?: *:?-{3,}:?)? *$")  # under a Markdown header

# Pairs such as (3, 0), and lines of bare ones such as "C 3,3 0,5", hold marks that separate no cells.
_NUMBER = r"[-+\u2212\u2013]?[\d./]++"
_BRACKETED = re.compile(rf"[(\[] *+{_NUMBER}(?: *+[,;] *+{_NUMBER})++ *+[)\]]")
_BARE_PAIRS = re.compile(rf"(?m)^ *+(?:[^\s,;|]++ ++)?(?:{_NUMBER}, ?{_NUMBER}(?: ++|$)){{2,}}+$")
_SHIELDS = {",": "\0c", ";": "\0s", " ": "\0b"}  # no text holds a NUL


class Row(NamedTuple):
    line: int
    cells: list[str]


class RowsOf(str):
    """The name of a table that has rows, but no lines of text."""

    __slots__ = ()


def error_at(name: str, line: int, message: str) -> InvalidModel:
    if not line:  # the keys of JSON records
        return InvalidModel(f"{name}: {message}")
    return InvalidModel(f"{name}, {'row' if isinstance(name, RowsOf) else 'line'} {line}: {message}")


def counts(cells: Sequence[str]) -> bool:
    """Whether several cells count up from 0 or from 1."""
    first = int(cells[0] == "1") if cells else 0
    return len(cells) > 1 and all(cell == str(at) for at, cell in enumerate(cells, first))


def find_table(text: str, name: str) -> tuple[list[Row], str]:
    """The rows of the table, and the separator."""
    limits.require("memory", 250 * text.count("\n") + 6 * len(text), f"Reading {name}")
    text = _shielded(_RULE.sub("", text) if "---" in text else text)
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        text = re.sub("(?m)^# +", "#\xa0", text.replace("\t", " "))  # a comment's first word stays with its #
        text = "\n".join(line.rstrip(" ") for line in text.split("\n"))
    need = 250 * text.count("\n") + 70 * text.count(separator) + 6 * len(text)
    limits.require("memory", need, f"Reading {name}")
    try:
        rows = _split(text, separator, name)
    except InvalidModel:
        # Spaces after a closing quote are the one fault of quoting that has a single meaning.
        rows = _split(re.sub(f'" ++(?=[{re.escape(separator)}\n]|$)', '"', text), separator, name)
    if "\0" in text:
        for row in rows:
            row.cells[:] = map(_unshielded, row.cells)
    # R leaves out the header's cell above the row names. It quotes them, which tells them from data.
    if _lacks_corner(rows) and all(line[0] == '"' for line in text.split("\n", _SAMPLE) if line):
        rows[0].cells.insert(0, "")
    elif _R_ROWS.fullmatch(text) and counts([row.cells[0] for row in rows]):  # and no header
        rows = [Row(line, cells[1:]) for line, cells in rows if any(cells[1:])]
    rows = tidied(rows, name)
    if separator != "," and _lacks_corner(rows) and counts([row.cells[0] for row in rows[1:]]):
        numbers = any(map(is_numeral, rows[0].cells))
        if not numbers or counts(rows[0].cells):
            rows[0].cells.insert(0, "")
    return rows, separator


def tidied(rows: list[Row], name: str) -> list[Row]:
    """Filled rows without titles, comments and empty columns."""
    if not rows:
        raise InvalidModel(f"{name} is empty.")
    return _without_empty_columns(_table_proper(_without_empty_columns(rows), name))


def _lacks_corner(rows: list[Row]) -> bool:
    if len(rows) < 2 or not all(rows[0].cells) or not any(map(is_numeral, rows[1].cells[1:])):
        return False
    return all(extent(row.cells) == len(rows[0].cells) + 1 for row in rows[1:])


def _shielded(text: str) -> str:
    table = str.maketrans(_SHIELDS)
    if "(" in text or "[" in text:
        text = _BRACKETED.sub(lambda pair: pair[0].translate(table), text)
    if _BARE_PAIRS.fullmatch(text.rstrip().rpartition("\n")[2]):
        text = _BARE_PAIRS.sub(lambda line: re.sub(", ?", _SHIELDS[","], line[0]), text)
    return text


def _unshielded(cell: str) -> str:
    for mark, shield in _SHIELDS.items():
        cell = cell.replace(shield, mark)
    return cell


def _separator(text: str) -> str:
    """The first that splits most rows. Where none does, the one that splits the most, or else spaces."""
    start = _QUOTED.sub("0", text[: 2**17]).split("\n")
    lines = [line.strip() for line in start if re.search(r"\w", line) and line[:2] != "# "][:_SAMPLE]
    if not lines:
        return ","
    if len({line.count(",") for line in lines}) == 1 and re.fullmatch(r"[^\t;|,]*,[^\t;|]*", lines[0]):
        return ","  # whatever the names below the header hold
    # Titles have no say, and rows of data hold a number.
    bare = [line for line in lines if re.search(r"\d", line)] or lines
    split = {mark: [mark in line for line in bare] for mark in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda mark: sum(split[mark]))
    for mark, hits in split.items():
        if hits[-1] and 2 * sum(hits) >= len(hits):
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


def _table_proper(rows: list[Row], name: str) -> list[Row]:
    """Drop the comments, and what stands above the table where it cannot be a damaged row of it."""
    proper = [row for row in rows if not _is_comment(row)]
    if not proper:
        raise InvalidModel(f"{name} has nothing but comments.")
    width = max(extent(row.cells) for row in proper[:_SAMPLE][-3:])
    titles = _titles(proper[:_SAMPLE], width, name)
    if len(proper) == len(rows):
        return rows[titles:]
    first, header = proper[titles], []
    for row in rows:
        if _is_comment(row) and _filled(row) == width > 1:
            if not any(map(is_numeral, row.cells)):
                if row.line == first.line - 1 and not _is_header(first):  # as numpy.savetxt writes it
                    header = [Row(row.line, [row.cells[0][1:].lstrip(), *row.cells[1:]])]
            elif row.line >= first.line - 1 and is_numeral(row.cells[width - 1]):
                cause = f"{shown(row.cells[0])} may begin a comment or a row."
                raise error_at(name, row.line, f"{cause} Remove the line, or the #.")
    return header + proper[titles:]


def _titles(rows: list[Row], width: int, name: str) -> int:
    """How many of the first rows are titles and notes."""

    def may_be_note(row: Row) -> bool:
        short = extent(row.cells) < width or (_filled(row) == 1 and width > 2)
        return short and not any(map(is_numeral, row.cells)) and any(map(str.isalpha, "".join(row.cells)))

    notes = list(itertools.takewhile(may_be_note, rows[:-1]))
    if not notes:
        return 0
    first, *later = rows[len(notes) :]
    # A blank line means nothing in a file that has one after every row.
    apart = first.line - notes[-1].line > (later[0].line - first.line if later else 1)
    if _is_header(first) and apart:
        return len(notes)
    titles = list(itertools.takewhile(lambda row: _filled(row) == 1, notes))
    if _is_header(rows[len(titles)]):  # R writes one that is a cell short
        return len(titles)
    for title in titles:
        words = re.split(r"[\s,;|]+", text := "".join(title.cells))
        like_data = is_numeral(words[0]) or (len(words) == width and is_numeral(words[-1]))
        if like_data or not (apart or all(map(is_numeral, filter(None, first.cells)))):
            cause = f"{shown(text)} stands alone above rows of {width} cells."
            raise error_at(name, title.line, f"{cause} If it is a title, remove it; if a row, complete it.")
    return len(titles)


def _is_header(row: Row) -> bool:
    return not row.cells[0] or not any(map(is_numeral, row.cells))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and (row.cells[0].startswith(("# ", "#\xa0")) or _filled(row) == 1)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))
