"""Tables of who gains what, as CSV or JSON: a row for each action and a column for each beneficiary."""

import re
from pathlib import Path
from typing import Any

from solvedgym.formats.json_data import read_json, write_json
from solvedgym.formats.layout import extent
from solvedgym.formats.table import Row, Sheet, read_table, write_table
from solvedgym.formats.text import suffix
from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.fairness.model import Fairness

# Headings that mark the first column as the actions' names, even where those are numbers.
_HEADING = re.compile(
    r"(action|alternative|assignment|choice|id|index|label|name|no|number|option|plan|row|shift)s?\.?"
    r"([ _-]?(name|id|no\.?|number))?|#|unnamed: 0",
    re.IGNORECASE,
)
_MISSING = re.compile(r"|[-+]?(nan|inf|infinity)|#?n/?a|null|none|#\S+[!?]|[-?]+", re.IGNORECASE)
_TOTALS = re.compile(r"(grand ?)?totals?:?|sum", re.IGNORECASE)
_KEYWORDS = {"rewards", "horizon", "relative", "actions", "beneficiaries"}


def read(path: Path) -> dict[str, Any]:
    """Keywords for the environment."""
    return _from_json(read_json(path), path) if suffix(path) == ".json" else _from_sheet(read_table(path))


def write(model: Fairness, path: Path) -> None:
    """JSON holds the whole model, and CSV its table."""
    data = model.to_data()
    if suffix(path) == ".json":
        write_json(path, data)
    else:
        rows = ([name, *cells] for name, cells in zip(model.actions, data["rewards"], strict=True))
        write_table(path, ["action", *model.beneficiaries], rows)


def _from_json(data: Any, path: Path) -> dict[str, Any]:
    if isinstance(data, dict):
        is_table = _KEYWORDS.isdisjoint(data) and all(isinstance(row, list | dict) for row in data.values())
        if not is_table and data.get("rewards") is None:
            raise InvalidModel(f'{path} has no "rewards". Give a row of numbers for each action.')
        return {"rewards": data} if is_table else data
    if isinstance(data, list) and data and all(isinstance(row, dict) for row in data):
        for key in data[0]:  # records, one of whose fields may name the action
            names = [row.get(key) for row in data]
            if None not in names and (_HEADING.fullmatch(key) or all(map(_is_word, names))):
                rows = [{other: cell for other, cell in row.items() if other != key} for row in data]
                return {"rewards": rows, "actions": names}
    if not isinstance(data, list):
        raise InvalidModel(f"{path} must hold a table of rewards, not {shown(data)}.")
    return {"rewards": data}


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not (
        _MISSING.fullmatch(cell) or re.fullmatch(r"[-+.,/\deE ]*\d\.?", cell)
    )


def _from_sheet(sheet: Sheet) -> dict[str, Any]:
    header = sheet.rows[0] if _has_header(sheet) else None
    rows = sheet.rows[header is not None :]
    if not rows:
        raise sheet.error(sheet.rows[0], "The table has no rewards. Add a row of numbers for each action.")
    if header is not None:
        _bring_names_first(sheet, header, rows)
    named = header is not None and _has_names(sheet, header, rows)
    beneficiaries = None if header is None else _beneficiaries(sheet, header, rows, named)
    columns = beneficiaries or [""] * extent(rows[0].cells)
    number = sheet.numbers(rows, range(named, named + len(columns)))
    rewards = []
    for row in rows:
        if named and not row.cells[0]:
            raise sheet.error(row, "This action has no name. Give it one in the first column.")
        if (cells := extent(row.cells) - named) > len(columns):
            cause = f"This row has {cells} rewards for {len(columns)} beneficiaries"
            raise sheet.error(row, f"{cause}, so column {named + len(columns) + 1} is extra. Even them out.")
        try:
            rewards.append([number(row, at, name) for at, name in enumerate(columns, named)])
        except InvalidModel as error:
            raise (InvalidModel(f"{error} The row is {shown(row.cells[0])}.") if named else error) from None
    actions = [row.cells[0] for row in rows] if named else None
    return {"rewards": rewards, "actions": actions, "beneficiaries": beneficiaries}


def _is_name(sheet: Sheet, cell: str) -> bool:
    return not sheet.is_number(cell) and not _MISSING.fullmatch(cell)


def _has_header(sheet: Sheet) -> bool:
    first, *others = sheet.rows
    corner, *rest = first.cells
    if _HEADING.fullmatch(corner) or any(
        _is_name(sheet, cell) for cell in rest if not sheet.is_number(corner)
    ):
        return True
    named = any(_is_name(sheet, row.cells[0]) for row in others)
    if not corner:  # or a missing reward, unless the columns are numbered as pandas does it
        return named or rest == [str(at) for at in range(len(rest))]
    if _is_name(sheet, corner) and any(rest):
        cause = f"After {shown(corner)} this row holds no names, so it may be a header or an action."
        raise sheet.error(first, f"{cause} Begin with a header such as: action,Ann,Bob.")
    return _is_name(sheet, corner)


def _bring_names_first(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    """Where the first column holds numbers, a later column of words headed "action" names the actions."""
    if any(_is_name(sheet, row.cells[0]) for row in rows) or _HEADING.fullmatch(header.cells[0] or "action"):
        return
    for at, heading in enumerate(header.cells):
        if _HEADING.fullmatch(heading) and all(_is_name(sheet, "".join(row.cells[at:][:1])) for row in rows):
            for row in sheet.rows:
                row.cells.insert(0, row.cells.pop(at))
            return


def _has_names(sheet: Sheet, header: Row, rows: list[Row]) -> bool:
    if not header.cells[0] or _HEADING.fullmatch(header.cells[0]):
        return True
    words = [row for row in rows if _is_name(sheet, row.cells[0])]
    if words and any(sheet.is_number(row.cells[0]) for row in rows):
        cause = f"Column {shown(header.cells[0])} holds {shown(words[0].cells[0])} among numbers."
        raise sheet.error(
            words[0], f'{cause} Make it a number or, if the column names the actions, head it "action".'
        )
    return bool(words)


def _beneficiaries(sheet: Sheet, header: Row, rows: list[Row], named: bool) -> list[str]:
    names = header.cells[: extent(header.cells)]
    marked = not names[0] or _HEADING.fullmatch(names[0])
    # R leaves out the corner cell.
    if named and (
        marked or any(len(row.cells) != len(header.cells) + 1 or not row.cells[-1] for row in rows)
    ):
        names = names[1:]
    if not names:
        raise sheet.error(header, "The table has no rewards. Add a column of numbers for each beneficiary.")
    if "" in names:
        column = header.cells.index("", 1) + 1
        raise sheet.error(header, f"Column {column} has no name. Give each beneficiary one.")
    if len(names) > 2 and _TOTALS.fullmatch(names[-1]):
        raise sheet.error(
            header, f"{shown(names[-1])} looks like a column of totals. Remove it, or rename it."
        )
    return names
