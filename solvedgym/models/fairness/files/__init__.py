"""Tables of who gains what: a row for each action and a column for each beneficiary."""

from pathlib import Path
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.types import Floats
from solvedgym.formats.frames import SAVED_INDEX
from solvedgym.formats.json_data import write_json
from solvedgym.formats.layout import counts, extent
from solvedgym.formats.remarks import remark
from solvedgym.formats.source import Source
from solvedgym.formats.table import Sheet, write_table
from solvedgym.formats.text import suffix
from solvedgym.formats.totals import TOTAL, find_total, lies_within
from solvedgym.formats.words import named
from solvedgym.models.fairness.files.labels import Labelled, is_name, labelled
from solvedgym.models.fairness.model import Fairness

_KEYWORDS = {"rewards", "horizon", "relative", "actions", "beneficiaries"}


def read(path: Path, **options: Any) -> dict[str, Any]:
    """Keywords for the environment."""
    source = Source(path, **options)
    return _from_json(source) if source.is_json else _from_sheet(source.table())


def write(model: Fairness, path: Path) -> None:
    """JSON holds the whole model, and CSV its table."""
    data = model.to_data()
    if suffix(path) == ".json":
        write_json(path, data)
    else:
        rows = ([name, *cells] for name, cells in zip(model.actions, data["rewards"], strict=True))
        write_table(path, ["action", *model.beneficiaries], rows, _from_sheet)


def _from_json(source: Source) -> dict[str, Any]:
    data = source.json()
    if not isinstance(data, list | dict):
        raise InvalidModel(f"{source.name} must hold a table of rewards, not {shown(data)}.")
    if isinstance(data, dict) and not (
        _KEYWORDS.isdisjoint(data) and all(isinstance(row, list | dict) for row in data.values())
    ):
        if data.get("rewards") is None:
            raise InvalidModel(f'{source.name} has no "rewards". Give a row of numbers for each action.')
        return data
    nested = isinstance(data, dict) and "data" not in data
    by_column = nested and any(_holds_labels(*entry) for entry in dict(data).items())
    if not (sheet := source.frame(data, by_column)):
        return {"rewards": data}
    if nested and not by_column:
        remark('the outer keys are the actions, as to_json(orient="index") writes them')
    return _from_sheet(sheet)


def _holds_labels(key: str, entries: dict[str, Any] | list[Any]) -> bool:
    """Whether this can only be a column, of names or of row numbers."""
    cells = list(entries.values()) if isinstance(entries, dict) else entries
    names = all(isinstance(cell, str) and is_name(cell) for cell in cells)
    keys = list(entries if isinstance(entries, dict) else map(str, entries))
    return names or bool(SAVED_INDEX.fullmatch(key) and counts(keys))


def _from_sheet(sheet: Sheet) -> dict[str, Any]:
    table = labelled(sheet)
    width = table.columns[-1] + 1 if table.header is None else extent(table.header.cells)
    numbers = sheet.numbers(table.rows, table.columns)
    headings = table.column_names or [""] * len(table.columns)
    rewards = []
    for index, row in enumerate(table.rows):
        if extent(row.cells) > width:
            cause = f"This row has {extent(row.cells) - width + len(headings)} rewards for {len(headings)}"
            raise sheet.error(row, f"{cause} beneficiaries, so column {width + 1} is extra. Even them out.")
        try:
            rewards.append(numbers.across(row, headings))
        except InvalidModel as error:
            named = f" The row is {shown(table.row_names[index])}." if table.row_names else ""
            raise InvalidModel(f"{error}{named}") from None
    if not sheet.as_is:
        _require_no_totals(sheet, table, np.array(rewards, dtype=float))
    return {"rewards": rewards, "actions": table.row_names, "beneficiaries": table.column_names}


def _require_no_totals(sheet: Sheet, table: Labelled, values: Floats) -> None:
    actions, people = table.row_names, table.column_names
    sheet.require_no_totals(table.rows, values, actions)
    top, remedy = table.header or table.rows[0], "Remove columns of totals and averages."
    if people and len(people) > 2 and TOTAL.fullmatch(people[-1]):
        cause = f"{shown(people[-1])} looks like a column of totals, the sum of the others."
        raise sheet.doubt(top, f"{cause} Remove it.")
    if total := find_total(values.T, people):
        which = shown(people[total.at]) if people else table.columns[total.at] + 1
        raise sheet.doubt(top, f"The column {which} {total.cause}. {remedy}")
    # A pivot table gives both of its margins one name.
    if actions and people and min(values.shape) > 2 and set(actions) & set(people) == {actions[-1]}:
        averages = lies_within(values[-1], values[:-1]) and lies_within(values.T[-1], values.T[:-1])
        if averages and people[-1] == actions[-1]:
            cause = f"The row and the column {shown(actions[-1])} look like averages of the others."
            raise sheet.doubt(table.rows[-1], f"{cause} Remove them.")


def describe(model: Fairness) -> str:
    beneficiaries = named(model.beneficiaries, "beneficiary", "beneficiaries")
    return f"{named(model.actions, 'action')} for {beneficiaries}"
