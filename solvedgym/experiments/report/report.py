"""`sg.Report`: what a comparison found, and the files that show it."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, Self

from rich.console import RenderableType

from solvedgym.core.printable import printable
from solvedgym.experiments import store
from solvedgym.experiments.records import Configuration, Point, Run
from solvedgym.experiments.report import tables, terminal
from solvedgym.experiments.report.summary import Summary
from solvedgym.formats.atomic import PathLike, as_path
from solvedgym.formats.json_data import write_json
from solvedgym.formats.table import write_table
from solvedgym.formats.text import write_text

_POINT = [field.name for field in dataclasses.fields(Point) if field.name not in ("reason", "cpu_seconds")]
_CURVE = ["env", "method", "kind", "seed", *_POINT, "normalised"]


class Report:
    """Print it for the tables.

    Attributes:
        results: For each environment and method, the means over seeds.
        aggregates: For each method, the interquartile mean of its normalised scores, with an interval.
        runs: Every run, with its learning curve.
        failures: The runs that failed, each with its `error` and `traceback`.
    """

    def __init__(self, configuration: Configuration, runs: Iterable[Run]) -> None:
        self.configuration, self.runs = configuration, list(runs)
        self.failures = [run for run in self.runs if run.error is not None]
        self._summary = Summary(configuration, self.runs)
        self.results, self.aggregates = self._summary.results, self._summary.aggregates

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """The report of a folder that `compare` has written, or is still writing. No code is run."""
        configuration = store.read_configuration(as_path(folder))
        return cls(configuration, store.read_runs(as_path(folder), configuration))

    def rows(self) -> list[dict[str, Any]]:
        """Tidy data with a row a run. A failed run has its error, and no figures."""
        return [
            self._row(run, run.curve[-1] if run.error is None else None) | {"error": run.error}
            for run in self.runs
        ]

    def curves(self) -> list[dict[str, Any]]:
        """Tidy data with a row for each checkpoint of each run that succeeded."""
        return [self._row(run, point) for run in self.runs if run.error is None for point in run.curve]

    def _row(self, run: Run, point: Point | None) -> dict[str, Any]:
        kind = self.configuration.method(run.method).kind
        normalised = point and self._summary.scales[run.env].normalised(point)
        figures = (getattr(point, name, None) for name in _POINT)
        return dict(zip(_CURVE, (run.env, run.method, kind, run.seed, *figures, normalised), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data for JSON. What rests on an infinite bound is None."""
        data: dict[str, Any] = {
            "format": "solvedgym-report",
            "version": store.VERSION,
            "experiment": self.configuration.digest,
            "configuration": dataclasses.asdict(self.configuration),
            "versions": tables.versions(self.runs),
            "envs": [{"env": env, **vars(scale)} for env, scale in self._summary.scales.items()],
            "results": [dataclasses.asdict(result) for result in self.results],
            "aggregates": [dataclasses.asdict(aggregate) for aggregate in self.aggregates],
            "runs": self.rows(),
            "curves": self.curves(),
            "losses": [
                {"env": run.env, "method": run.method, "seed": run.seed, **dataclasses.asdict(run.losses)}
                for run in self.runs
                if run.losses is not None
            ],
            "notes": tables.notes(self._summary, self.runs),
        }
        for key in ("results", "runs", "curves"):
            data[key] = [
                {name: None if cell == math.inf else cell for name, cell in row.items()} for row in data[key]
            ]
        return data

    def to_html(self) -> str:
        """One page that needs no other file and holds no script."""
        from solvedgym.experiments.report.page import page  # loads Matplotlib

        return page(self._summary, self.runs)

    def save(self, folder: PathLike) -> None:
        """Write report.html, report.json, results.csv and curves.csv."""
        (place := as_path(folder)).mkdir(parents=True, exist_ok=True)
        files = (store.RESULTS, [*_CURVE, "error"], self.rows()), (store.CURVES, _CURVE, self.curves())
        for name, columns, rows in files:
            cells = (
                [printable(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows
            )
            write_table(place / name, columns, cells)
        write_json(place / store.SUMMARY, self.to_dict())
        write_text(place / store.PAGE, self.to_html())

    def __rich_console__(self, *_: Any) -> Iterable[RenderableType]:
        return terminal.parts(self._summary, self.runs)

    def __repr__(self) -> str:
        return terminal.text(self._summary, self.runs)
