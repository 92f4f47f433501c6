"""Jobs from JSON or from a table. The other bandits are plain JSON objects of keywords."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.formats.frames import (
    are_floats,
    column,
    index_width,
    is_numbered,
    starts_with_row_numbers,
    without_columns,
)
from solvedgym.formats.json_data import parse_keywords, write_json
from solvedgym.formats.layout import extent
from solvedgym.formats.remarks import remark
from solvedgym.formats.source import Source
from solvedgym.formats.table import Row, Sheet, write_table
from solvedgym.formats.text import suffix
from solvedgym.formats.words import counted, named
from solvedgym.models.bandits.model import Bandit, StochasticKnapsack
from solvedgym.models.bandits.rows import checked_job, checked_outcome

_COLUMNS = {
    "job": ("name", "job name", "job id", "id", "item", "task"),
    "probability": ("prob", "p", "chance"),
    "size": ("duration", "time", "length"),
    "reward": ("value", "profit"),
}
_MEANINGFUL = (
    "deadline|due(date)?|release(time|date)?|arrival|budget|cost|penalty|weight|after|requires|dependson"
)


def read_jobs(path: Path, **options: Any) -> dict[str, Any]:
    """A JSON object of keywords, or a table with one row for each outcome of each job."""
    source = Source(path, **options)
    if not (source.is_json or source.text.lstrip().startswith("{")):
        return _from_sheet(source.table())
    data = source.json()
    by_column = isinstance(data, dict) and not all(map(str.isdecimal, data))
    sheet = None if isinstance(data, dict) and "jobs" in data else source.frame(data, by_column)
    return _from_sheet(sheet) if sheet else parse_keywords(source.text, path)


def _columns(sheet: Sheet) -> tuple[dict[str, int], list[Row]]:
    """Where each column is, and the rows of outcomes. Without names, the columns are in the usual order."""
    first, *rows = sheet.rows
    usual = {name: at for at, name in enumerate(_COLUMNS)}
    skipped = index_width(sheet.rows)
    heads = first.cells[skipped : extent(first.cells)]
    if not any(map(sheet.is_number, column(rows, 0))):  # a spreadsheet may have given the numbers decimals
        heads = [re.sub(r"[.,]0+([eE]\+?0+)?$", "", head) for head in heads]
    if len(heads) == len(_COLUMNS) and is_numbered(heads) and (skipped or _is_header(sheet)):
        remark("the first row only numbers the columns")
        sheet.columns(first, {})
        return usual, without_columns(rows, skipped)
    if len(first.cells) == len(_COLUMNS) and all(map(sheet.is_number, first.cells[1:])):
        if not first.cells[0] and is_numbered(first.cells[1:]):  # the jobs' names were the index
            sheet.columns(first, {})
            return usual, rows
        return sheet.columns(first._replace(cells=list(_COLUMNS)), _COLUMNS), sheet.rows
    if starts_with_row_numbers(sheet.rows, len(_COLUMNS)):
        return usual, without_columns(sheet.rows, 1)
    by_index = not first.cells[0]
    columns = {"job": 0} | sheet.columns(first, _COLUMNS, optional=["job"] * by_index)
    sheet.pass_over(first, columns.values(), _MEANINGFUL)
    return columns, rows


def _is_header(sheet: Sheet) -> bool:
    """Whether 0,1,2,3 numbers the columns. It may also be job 0, which surely takes 2 steps and pays 3."""
    first, *rows = sheet.rows
    if sheet.headed or not sheet.is_number(first.cells[0]):
        return True
    if sheet.as_is or not rows:
        return False
    names = column(rows, 0)
    if (
        "0" in names
        or not any(map(str.isdecimal, names))
        or any(are_floats(column(rows, at)) for at in (1, 3))
    ):
        return True
    if sheet.separator == " ":  # not as pandas saves a table
        return False
    cause = "This row may be a job, or a header that numbers the columns."
    raise sheet.doubt(first, f"{cause} Begin with the header: {','.join(_COLUMNS)}.")


def _from_sheet(sheet: Sheet) -> dict[str, Any]:
    first, (columns, rows) = sheet.rows[0], _columns(sheet)
    if not rows:
        raise sheet.error(first, "There are no jobs under the header. Add a row for each outcome of a job.")
    jobs: dict[str, list[list[Any]]] = {}
    first_rows: dict[str, Row] = {}
    numeric = {key: columns[key] for key in ("probability", "size", "reward")}
    number = sheet.numbers(rows, numeric.values())
    names = column(rows, columns["job"])
    if "" in names:
        raise sheet.error(rows[names.index("")], "The job has no name. Give it in every row.")
    values = [[number(row, at, key) for key, at in numeric.items()] for row in rows]
    if not all(map(str.isdecimal, names)):
        outcomes = Counter(names)
        sheet.require_no_totals(rows, values, names, [outcomes[name] == 1 for name in names])
    for row, name, (chance, size, reward) in zip(rows, names, values, strict=True):
        steps = int(size) if size.denominator == 1 else str(size)  # text reads best in the error
        outcome = [float(chance), steps, float(reward)]
        try:
            checked_outcome(outcome, "The row", f"job {shown(name)}")
        except InvalidModel as error:
            raise sheet.error(row, str(error)) from None
        jobs.setdefault(name, []).append(outcome)
        first_rows.setdefault(name, row)
    for index, (name, job) in enumerate(jobs.items()):
        try:
            checked_job(job, index, name)
        except InvalidModel as error:
            raise sheet.error(first_rows[name], str(error)) from None
    return {"jobs": list(jobs.values()), "names": list(jobs)}


def write(model: Bandit, path: Path) -> None:
    """JSON holds the whole model, and CSV a knapsack's jobs."""
    if suffix(path) == ".json":
        write_json(path, model.to_data())
    elif isinstance(model, StochasticKnapsack):
        jobs = zip(model.names, model.jobs, strict=True)
        rows = ((name, *outcome) for name, job in jobs for outcome in job)
        write_table(path, tuple(_COLUMNS), rows, _from_sheet)
    else:
        raise InvalidModel(f"Of the bandits, only jobs fit a table. Write {path} as .json.")


def describe(model: Any) -> str:
    if hasattr(model, "jobs"):
        arms = f"{named(model.names, 'job')} with {counted(sum(map(len, model.jobs)), 'outcome')}"
    else:
        arms = counted(len(model.priors if hasattr(model, "priors") else model.arms), "arm")
    return f"{arms}, and a budget of {model.budget:,}"
