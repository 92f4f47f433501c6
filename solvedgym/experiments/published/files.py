"""A suite's runs as one small file. docs/experiments.md describes the format."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.experiments import store
from solvedgym.experiments.records import Configuration, Run
from solvedgym.formats.text import write_text

FOLDER = Path(__file__).parent
_FORMAT = "solvedgym-published"


@dataclass(frozen=True)
class Published:
    configuration: Configuration
    machine: str  # on which the times were taken
    versions: dict[str, list[str]]
    runs: tuple[Run, ...]


def suites() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.json"))


def shipped(suite: str | None) -> Published:
    """The package's own results for a suite."""
    if suite not in suites():
        subject = f"The suite {suite} has" if suite else "Environments of your own choice have"
        remedy = f"Give one of the suites that do ({', '.join(suites())}), or leave out published."
        raise InvalidModel(f"{subject} no published results. {remedy}")
    return read(FOLDER / f"{suite}.json")


def read(path: Path) -> Published:
    data = store.read_versioned(path, _FORMAT)
    try:
        runs = [run | {"curve": _points(run["curve"])} for run in data["runs"]]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InvalidModel(f"{path} is damaged: its runs do not hold curves.") from None
    found = store.as_record(Published, data | {"runs": runs}, path)
    keys = set(found.configuration.runs())
    if any(run.key not in keys or not (run.curve or run.error) for run in found.runs):
        raise InvalidModel(f"{path} is damaged: a run is not of its experiment, or has no result.")
    return found


def write(path: Path, published: Published) -> None:
    """With a line for each run, so that a change shows in a diff."""
    data: dict[str, Any] = {"format": _FORMAT, "version": store.VERSION} | dataclasses.asdict(published)
    runs = [
        _line({key: value for key, value in run.items() if value not in (None, {})} | _columns(run["curve"]))
        for run in data.pop("runs")
    ]
    write_text(path, _line(data)[:-1] + ',"runs":[\n' + ",\n".join(runs) + "\n]}\n")


def _line(data: dict[str, Any]) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _columns(points: list[dict[str, Any]]) -> dict[str, Any]:
    """A list for each field, or one value where all checkpoints share it. `steps` is always a list."""
    columns = {key: [point[key] for point in points] for key in (points[0] if points else ["steps"])}
    shared = {key: cells[0] for key, cells in columns.items() if key != "steps" and len(set(cells)) == 1}
    return {"curve": {key: cells for key, cells in (columns | shared).items() if cells is not None}}


def _points(columns: dict[str, Any]) -> list[dict[str, Any]]:
    count, columns = len(columns["steps"]), {"exploitability": None} | columns
    full = (cells if isinstance(cells, list) else [cells] * count for cells in columns.values())
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*full, strict=True)]
