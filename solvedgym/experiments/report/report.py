"""`sg.Report`: what a comparison found, and the files that show it."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from rich.console import Console, ConsoleOptions, RenderableType

from solvedgym.core.printable import printable
from solvedgym.experiments import store
from solvedgym.experiments.published import joining
from solvedgym.experiments.published.files import Published
from solvedgym.experiments.records import Configuration, Point, Run
from solvedgym.experiments.report import notes, terminal
from solvedgym.experiments.report.comparisons import Comparisons, Improvement, ProfilePoint, Tie
from solvedgym.experiments.report.summary import MEASURES, Aggregate, Result, Summary
from solvedgym.formats.atomic import PathLike, as_path
from solvedgym.formats.json_data import write_json
from solvedgym.formats.table import write_table
from solvedgym.formats.text import write_text

_POINT = [field.name for field in dataclasses.fields(Point) if field.name not in ("reason", "cpu_seconds")]
_FIRST = ["env", "method", "kind", "seed", *_POINT, "normalised"]
_LATER = ["exploitability_score", "exploitability_score_ceiling", "cpu_seconds", "published"]
_CURVE, _ROW = [*_FIRST, *_LATER], [*_FIRST, "error", *_LATER]  # a new column goes last


class Report:
    """What `sg.compare` returns: the scores of all runs. Print it for the tables.

    Attributes:
        results: For each environment and method, the means over seeds.
        aggregates: For each method, the interquartile mean of its normalised returns, with an interval.
        exploitability_aggregates: The same of its exploitability scores, over the zero-sum games.
        runs: Every run that was made here, with its learning curve. Published runs are in all else.
        failures: The runs that failed, each with its `error` and `traceback`.
    """

    def __init__(
        self, configuration: Configuration, runs: Iterable[Run], published: Published | None = None
    ) -> None:
        self.configuration, self.runs = configuration, list(runs)
        self.failures = [run for run in self.runs if run.error is not None]
        self._summary = Summary(configuration, self.runs, published)
        self._comparisons = Comparisons(self._summary)
        self.results = self._summary.results
        self.aggregates, self.exploitability_aggregates = (self._summary.aggregates[by] for by in MEASURES)

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """The report of a folder that `compare` has written, or is still writing. No code is run."""
        configuration = store.read_configuration(place := as_path(folder))
        return cls(
            configuration, store.read_runs(place, configuration), joining.of_folder(place, configuration)
        )

    @property
    def profiles(self) -> list[ProfilePoint]:
        """For each method and each threshold from 0 to 1, the share of its runs that score above it."""
        return self._comparisons.profiles

    @property
    def improvements(self) -> list[Improvement]:
        """For each two methods, the probability that a run of one beats a run of the other."""
        return self._comparisons.improvements

    @property
    def ties(self) -> list[Tie]:
        """For each environment, the pairs of methods that its slack or noise is too wide to tell apart."""
        return self._comparisons.ties

    def rows(self) -> list[dict[str, Any]]:
        """Tidy data with a row a run. A failed run has its error, and no figures."""
        runs = self._summary.runs
        return [self._row(_ROW, run, run.curve[-1] if run.error is None else None) for run in runs]

    def curves(self) -> list[dict[str, Any]]:
        """Tidy data with a row for each checkpoint of each run that succeeded."""
        finished = (run for run in self._summary.runs if run.error is None)
        return [self._row(_CURVE, run, point) for run in finished for point in run.curve]

    def _row(self, columns: list[str], run: Run, point: Point | None) -> dict[str, Any]:
        summary, whose = self._summary, (run.env, run.method)
        cells = vars(run) | (vars(point) if point else {})
        cells |= {
            "kind": summary.configuration.method(run.method).kind,
            "normalised": point and summary.score("return", *whose, point),
            "exploitability_score": point and summary.score("exploitability", *whose, point),
            "exploitability_score_ceiling": point and summary.ceiling(*whose, point),
            "published": summary.is_published(*whose),
        }
        return {column: cells.get(column) for column in columns}

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data for JSON. What rests on an infinite bound is None."""
        summary, published = self._summary, self._summary.published
        records = "results", "aggregates", "exploitability_aggregates", "profiles", "improvements", "ties"
        return {
            "format": "solvedgym-report",
            "version": store.VERSION,
            "experiment": self.configuration.digest,
            "configuration": dataclasses.asdict(self.configuration),
            "versions": notes.versions(self.runs),
            "published": published and {"machine": published.machine, "versions": published.versions},
            "envs": [{"env": env, **vars(scale)} for env, scale in summary.scales.items()],
            **{name: _finite(map(vars, getattr(self, name))) for name in records},
            "runs": _finite(self.rows()),
            "curves": _finite(self.curves()),
            "losses": [
                {"env": run.env, "method": run.method, "seed": run.seed, **vars(run.losses)}
                for run in summary.runs
                if run.losses is not None
            ],
            "notes": notes.notes(summary),
        }

    def to_html(self) -> str:
        """One page that needs no other file and holds no script."""
        from solvedgym.experiments.report.page import page  # loads Matplotlib

        return page(self._comparisons)

    def save(self, folder: PathLike) -> None:
        """Write report.html, report.json, and each table as CSV."""
        (place := as_path(folder)).mkdir(parents=True, exist_ok=True)
        _write_csv(place / store.RESULTS, _ROW, self.rows())
        _write_csv(place / store.CURVES, _CURVE, self.curves())
        for name, kind, records in (
            (store.SCORES, Result, self.results),
            (store.AGGREGATES, Aggregate, self.aggregates + self.exploitability_aggregates),
            (store.PROFILES, ProfilePoint, self.profiles),
            (store.IMPROVEMENTS, Improvement, self.improvements),
        ):
            _write_csv(place / name, [field.name for field in dataclasses.fields(kind)], map(vars, records))
        write_json(place / store.SUMMARY, self.to_dict())
        write_text(place / store.PAGE, self.to_html())

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterable[RenderableType]:
        return terminal.parts(self._comparisons, options.max_width)

    def __repr__(self) -> str:
        return terminal.text(self._comparisons)


def _finite(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{name: None if cell == math.inf else cell for name, cell in row.items()} for row in rows]


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
    cells = ([printable(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)
    write_table(path, columns, cells)
