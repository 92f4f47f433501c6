"""A table of numbers of any shape: which row is its header, and which columns only label the rows."""

import re
from itertools import pairwise
from typing import NamedTuple

from solvedgym.core.errors import shown
from solvedgym.formats.frames import SAVED_INDEX, are_floats, are_whole, column
from solvedgym.formats.layout import counts, extent
from solvedgym.formats.numerals import is_numeral
from solvedgym.formats.remarks import remark
from solvedgym.formats.table import Row, Sheet

# Headings that mark the first column as the rows' names, even where those are numbers.
_HEADING = re.compile(
    r"(action|alternative|assignment|choice|id|index|label|name|no|number|option|plan|row|shift)s?\.?"
    r"([ _-]?(name|id|no\.?|number))?|#|unnamed: 0",
    re.IGNORECASE,
)
# Headings of row numbers wherever they stand.
_ID = re.compile(r"(.*[ _-])?id|idx|row([ _-]?(no\.?|number))?|#|no\.|nr\.?|s/n", re.IGNORECASE)
# Headings of labels, if the cells agree: a column of data may be called "day" too.
_KEY = re.compile(
    r"activity|case|category|chore|date|day|group|item|job|key|level|month|num|obs|period|policy|project"
    r"|rank|round|scenario|season|serial|slot|step|strategy|task|team|time|trial|week|year",
    re.IGNORECASE,
)
_FACTOR = re.compile("probability|copies|multipli(er|city)|enabled", re.IGNORECASE)
_NOTES = re.compile("(note|comment|remark|description)s?", re.IGNORECASE)
_MISSING = re.compile(r"|[-+]?(nan|inf|infinity)|#?n/?a|<na>|null|none|#\S+[!?]|[-?]+", re.IGNORECASE)
_AMOUNT = re.compile(r"\W{0,3}\d[\d.,]*\s?\D{0,5}|true|false", re.IGNORECASE)  # such as $5 or 3 kg


class Labelled(NamedTuple):
    header: Row | None
    rows: list[Row]
    columns: list[int]  # those that hold numbers
    row_names: list[str] | None
    column_names: list[str] | None


def is_name(cell: str) -> bool:
    return not (cell.isdecimal() or is_numeral(cell) or _MISSING.fullmatch(cell))


def labelled(sheet: Sheet) -> Labelled:
    if not _has_header(sheet):
        columns = list(range(extent(sheet.rows[0].cells)))
        _require_no_row_numbers(sheet, sheet.rows, columns, None)
        return Labelled(None, sheet.rows, columns, None, None)
    header, rows = _one_header(sheet)
    if not rows:
        raise sheet.error(header, "The table has no rewards. Add a row of numbers for each action.")
    corner = header.cells[0]
    short = all(len(row.cells) == len(header.cells) + 1 and row.cells[-1] for row in rows)
    if short and corner and not _HEADING.fullmatch(corner) and any(map(is_name, column(rows, 0))):
        header.cells.insert(0, "")  # R leaves it out
    headings = header.cells[: extent(header.cells)]
    labels = _label_columns(sheet, headings, rows)
    columns = [at for at in range(len(headings)) if at not in labels]
    for at in [at for at in columns if _NOTES.fullmatch(headings[at])]:
        if not any(map(is_numeral, column(rows, at))):
            remark(f"ignored {shown(headings[at])}")
            columns.remove(at)
    if not columns:
        raise sheet.error(header, "The table has no rewards. Add a column of numbers for each beneficiary.")
    for at in columns:
        if _FACTOR.fullmatch(headings[at]) and not sheet.as_is:
            cause = f"The column {shown(headings[at])} may change what the rows mean, and is no beneficiary."
            raise sheet.doubt(header, f"{cause} Remove it.")
        if not headings[at]:
            raise sheet.error(header, f"Column {at + 1} has no name. Give each column one.")
        if labels and all(is_name(cell) and not _AMOUNT.fullmatch(cell) for cell in column(rows, at)):
            cause = f"Column {shown(headings[at])} holds names, where each cell must be a number."
            raise sheet.error(
                rows[0], f"{cause} Remove it, or pivot a long table to one row for each action."
            )
    if not any(is_name(rows[0].cells[at]) for at in labels if at < min(columns[0], len(rows[0].cells))):
        _require_no_row_numbers(sheet, rows, columns, headings)
    names = _row_names(sheet, headings, rows, labels)
    return Labelled(header, rows, columns, names, [headings[at] for at in columns])


def _has_header(sheet: Sheet) -> bool:
    first, *others = sheet.rows
    corner, *rest = first.cells
    if sheet.headed or _HEADING.fullmatch(corner) or (not is_numeral(corner) and any(map(is_name, rest))):
        return True
    named = any(is_name(row.cells[0]) for row in others)
    if not corner:  # or a missing number, unless the rows or the columns are numbered
        return named or counts(rest) or rest == ["0"] or (len(others) > 1 and counts(column(others, 0)))
    if SAVED_INDEX.fullmatch(corner) or (
        counts(first.cells) and all(map(is_name, column(others, 0))) and named
    ):
        return True
    if is_name(corner) and any(rest):
        cause = f"After {shown(corner)} this row holds no names, so it may be a header or an action."
        raise sheet.error(first, f"{cause} Begin with a header such as: action,Ann,Bob.")
    return is_name(corner) or _is_numbered_header(sheet)


def _is_numbered_header(sheet: Sheet) -> bool:
    first, *others = sheet.rows
    cells = first.cells[: extent(first.cells)]
    if sheet.as_is or not others or not are_whole(cells):
        return False
    start = int(cells[0])
    if cells != [str(start + at) for at in range(len(cells))]:
        return False
    below = [cell for row in others for cell in row.cells if cell]
    if are_floats(below) and (len(cells) > 1 or start == 0):
        remark("the first row only numbers the columns")
        return True
    alike = [row.cells for row in others if sorted(row.cells) == sorted(first.cells)]
    if len(cells) < 2 or (alike and first.cells not in alike):  # as in 0,1 above 1,0
        return False
    years = start >= 1000 and all(len(re.split("[.,]", cell)[0]) < 4 for cell in below)
    goes_on = others[0].cells[0] == str(start + len(cells))
    if start == 0 or years or (start == 1 and len(cells) > 3 and not goes_on):
        cause = "This row may be an action, or a header that numbers the columns."
        raise sheet.doubt(first, f"{cause} Give the columns names, or save the table with its index.")
    return False


def _one_header(sheet: Sheet) -> tuple[Row, list[Row]]:
    """pandas writes a row for each level of the columns, and then one for the name of the index."""
    header, *rows = sheet.rows
    if sheet.as_is or sheet.headed or len(rows) < 2:
        return header, rows
    top = header.cells[1:]
    stacked = len(set(top) - {""}) < len(top) and len(top) > 1 and all(map(is_name, rows[0].cells[1:]))
    if stacked and len(set(top) - {""}) > 1:
        cause = "The header goes on in this row, as pandas writes columns with several levels."
        raise sheet.error(rows[0], f"{cause} Keep one row of names.")
    if stacked:
        header, *rows = rows
    if extent(rows[0].cells) == 1 and (stacked or _HEADING.fullmatch(rows[0].cells[0])):
        return Row(header.line, [rows[0].cells[0], *header.cells[1:]]), rows[1:]
    return header, rows


def _label_columns(sheet: Sheet, headings: list[str], rows: list[Row]) -> list[int]:
    labels = [0] if _first_is_label(sheet, headings[0], rows) else []
    named = bool(labels) and any(map(is_name, column(rows, 0)))
    for at in range(len(labels), len(headings)):
        if at < len(rows[0].cells) and "." in rows[0].cells[at] and is_numeral(rows[0].cells[at]):
            continue  # neither a name nor a row number
        heading, cells = headings[at], column(rows, at)
        leading, room = len(labels) == at, len(headings) - at > 2
        known = not heading or any(each.fullmatch(heading) for each in (_HEADING, _KEY, SAVED_INDEX))
        repeats = leading and at > 0 and len({tuple(row.cells[:at]) for row in rows}) < len(rows)
        if all(map(is_name, cells)):
            plain = known or not any(map(_AMOUNT.fullmatch, cells))
            level = leading and room and (known or repeats)
            label = plain and (level if named else (known or leading or sheet.headed))
            named |= label
        elif sheet.as_is or not are_whole(cells):
            label = False
        elif not heading:
            label = repeats
        elif SAVED_INDEX.fullmatch(heading) or (_ID.fullmatch(heading) and len(set(cells)) == len(cells)):
            label = True
        elif _HEADING.fullmatch(heading):
            first = (leading or sheet.headed) and not named
            label = repeats or (first and (heading.lower() != "no" or counts(cells)))
        elif _KEY.fullmatch(heading):
            label = (
                leading
                and room
                and (repeats or (not named and _in_sequence(cells)) or _are_years(heading, cells))
            )
        else:  # R calls row numbers that it reads back X
            label = leading and counts(cells) and _is_counter(heading, headings[at + 1 :])
        if label:
            labels.append(at)
    return labels


def _first_is_label(sheet: Sheet, heading: str, rows: list[Row]) -> bool:
    if not heading or _HEADING.fullmatch(heading) or SAVED_INDEX.fullmatch(heading):
        return True
    words = [row for row in rows if is_name(row.cells[0])]
    if words and any(is_numeral(row.cells[0]) for row in rows):
        cause = f"Column {shown(heading)} holds {shown(words[0].cells[0])} among numbers."
        raise sheet.error(
            words[0], f'{cause} Make it a number or, if the column names the actions, head it "action".'
        )
    return bool(words)


def _in_sequence(cells: list[str]) -> bool:
    steps = {int(later) - int(cell) for cell, later in pairwise(cells)}
    return 1 in steps and steps <= {0, 1}


def _are_years(heading: str, cells: list[str]) -> bool:
    return heading.lower() in ("year", "season") and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)


def _is_counter(heading: str, later: list[str]) -> bool:
    """Whether a heading is one letter for a count, unlike the headings after it."""
    return bool(re.fullmatch(r"X(\.\d)?|[inN]", heading)) and any(len(each) > 1 for each in later[-1:])


def _require_no_row_numbers(
    sheet: Sheet, rows: list[Row], columns: list[int], headings: list[str] | None
) -> None:
    """Refuse a first column of data that counts the rows, unless the table is too small to tell."""
    cells = column(rows, columns[0])
    if sheet.as_is or not counts(cells):
        return
    before_names = len(columns) > 1 and columns[1] > columns[0] + 1
    # A heading in lower case among capitalised ones is of another kind.
    odd = headings and headings[columns[0]].islower() and all(headings[at].istitle() for at in columns[1:])
    least = 2 if odd else 2 + bool(headings) + int(cells[0])
    others = [column(rows, at) for at in columns[1:]]
    # Where another column has the same numbers, or all are as small, they are amounts too.
    alike = any(sorted(other) == sorted(cells) for other in others) or (
        len(rows) < 4 and {cell for other in others for cell in other} <= {"0", *cells}
    )
    if before_names or (len(rows) >= least and len(columns) > 2 and not alike):
        which = f"Column {shown(headings[columns[0]])}" if headings else "The first column"
        cause = f"{which} counts {cells[0]}, {cells[1]}, ..., so it may hold row numbers."
        raise sheet.doubt(rows[0], f'{cause} Remove it, or head it "action".')


def _row_names(sheet: Sheet, headings: list[str], rows: list[Row], labels: list[int]) -> list[str] | None:
    """The fewest label columns that tell the rows apart, with words before numbers."""
    if not labels:
        return None
    words = [at for at in labels if any(map(is_name, column(rows, at)))]
    given = [at for at in labels if at in words or (headings[at] and not SAVED_INDEX.fullmatch(headings[at]))]
    levels = [at for at in labels if at in given or not headings[at]] if not any(headings[:2]) else given
    for chosen in filter(None, (words, given, levels or labels[-1:])):
        names = [" / ".join(parts) for parts in zip(*(column(rows, at) for at in chosen), strict=True)]
        if len(set(names)) == len(names):
            break
    if len(labels) > 1 or labels != [0] or _KEY.fullmatch(headings[0]):
        listed = ", ".join(shown(headings[at]) if headings[at] else f"column {at + 1}" for at in labels[:6])
        remark(f"row labels in {listed}")
    if "" in names:
        raise sheet.error(rows[names.index("")], "This action has no name. Give it one in the first column.")
    return names if given or len(set(names)) == len(names) else None  # joined frames repeat their numbers
