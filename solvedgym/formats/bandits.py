"""Jobs from JSON or from a table. The other bandits are plain JSON objects of keywords."""

from pathlib import Path
from typing import Any

from solvedgym.formats.json_data import read_keywords, write_json
from solvedgym.formats.table import Row, read_table, write_table
from solvedgym.formats.text import read_text, suffix
from solvedgym.models.bandits.model import Bandit, StochasticKnapsack
from solvedgym.models.bandits.rows import checked_job, checked_outcome
from solvedgym.models.errors import InvalidModel, shown

_COLUMNS = {
    "job": ("name", "job name", "job id", "id", "item", "task"),
    "probability": ("prob", "p", "chance"),
    "size": ("duration", "time", "length"),
    "reward": ("value", "profit"),
}


def read_jobs(path: Path) -> dict[str, Any]:
    """A JSON object of keywords, or a table with one row for each outcome of each job."""
    if suffix(path) == ".json" or read_text(path).lstrip().startswith("{"):
        return read_keywords(path)
    sheet = read_table(path)
    first, rows = sheet.rows[0], sheet.rows[1:]
    if len(first.cells) == len(_COLUMNS) and all(map(sheet.is_number, first.cells[1:])):
        # Without a header, the columns are in the usual order.
        columns, rows = sheet.columns(first._replace(cells=list(_COLUMNS)), _COLUMNS), sheet.rows
    else:
        columns = sheet.columns(first, _COLUMNS)
    if not rows:
        raise sheet.error(first, "There are no jobs under the header. Add a row for each outcome of a job.")
    jobs: dict[str, list[list[Any]]] = {}
    first_rows: dict[str, Row] = {}
    numeric = {key: columns[key] for key in ("probability", "size", "reward")}
    number = sheet.numbers(rows, numeric.values())
    for row in rows:
        name = row.cells[columns["job"]] if columns["job"] < len(row.cells) else ""
        if not name:
            raise sheet.error(row, "The job has no name. Give it in every row.")
        chance, size, reward = (number(row, at, key) for key, at in numeric.items())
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
        write_table(path, tuple(_COLUMNS), ((name, *outcome) for name, job in jobs for outcome in job))
    else:
        raise InvalidModel(f"Of the bandits, only jobs fit a table. Write {path} as .json.")
