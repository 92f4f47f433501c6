"""The report as a table for the terminal."""

import io
import shutil
from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from solvedgym.core.printable import printable
from solvedgym.experiments.records import Run
from solvedgym.experiments.report import tables
from solvedgym.experiments.report.summary import Summary


def parts(summary: Summary, runs: Sequence[Run]) -> Iterator[RenderableType]:
    for env in summary.scales:
        yield Text.assemble((printable(env), "bold"), f": {tables.optimum(summary, env)}")
        if rows := tables.env_table(summary, env):
            yield _table(rows)
        yield ""
    if len(summary.scales) > 1 and summary.aggregates:
        title = printable(summary.configuration.suite or "All environments")
        yield Text.assemble((title, "bold"), ": normalised scores (random 0, optimal 1)")
        yield _table([tables.aggregate_cells(summary, aggregate) for aggregate in summary.aggregates])
        yield ""
    yield from map(Text, tables.notes(summary, runs))


def _table(rows: list[dict[str, str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in rows[0]:
        numeric = column in tables.NUMERIC
        table.add_column(
            Text(column), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for row in rows:
        table.add_row(*map(Text, row.values()))
    return table


def text(summary: Summary, runs: Sequence[Run]) -> str:
    file, width = io.StringIO(), shutil.get_terminal_size((160, 24)).columns
    Console(file=file, width=width, color_system=None, force_jupyter=False).print(
        *parts(summary, runs), sep="\n"
    )
    return "\n".join(line.rstrip() for line in file.getvalue().rstrip().splitlines())
