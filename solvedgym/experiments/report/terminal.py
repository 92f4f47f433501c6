"""The report as a table for the terminal."""

import io
import shutil
from collections.abc import Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from solvedgym.core.printable import printable
from solvedgym.experiments.report import notes, tables
from solvedgym.experiments.report.comparisons import Comparisons
from solvedgym.experiments.report.summary import MEASURES


def parts(comparisons: Comparisons, width: int) -> Iterator[RenderableType]:
    summary = comparisons.summary
    for env in summary.scales:
        yield Text.assemble((printable(env), "bold"), f": {tables.optimum(summary, env)}")
        if rows := tables.env_table(summary, env):
            yield from _env_tables(rows, width)
        yield from map(Text, notes.cautions(comparisons, env))
        yield ""
    for measure, everything in zip(MEASURES, ("All environments", "All games"), strict=True):
        if len(summary.scales) > 1 and summary.aggregates[measure]:
            title = printable(summary.configuration.suite or everything)
            yield Text.assemble((title, "bold"), f": {tables.TITLES[measure]} ({tables.ENDS[measure]})")
            yield _table(tables.aggregate_table(comparisons, measure))
            yield ""
    if rows := tables.improvement_table(comparisons):
        yield Text.assemble(("Probability of improvement", "bold"), ": how often a run beats the other's")
        yield _table(rows)
        yield ""
    yield from map(Text, notes.notes(summary))


def _env_tables(rows: list[dict[str, str]], width: int) -> Iterator[RenderableType]:
    """Where a game's table is too wide, exploitability gets one of its own."""
    apart = [
        column for column in ("exploitability", "floor", tables.TITLES["exploitability"]) if column in rows[0]
    ]
    needed = sum(2 + max(len(column), *(len(row[column]) for row in rows)) for column in rows[0]) - 2
    if needed <= width or not apart:
        yield _table(rows)
    else:
        yield _table([{column: row[column] for column in row if column not in apart} for row in rows])
        yield ""
        yield _table([{column: row[column] for column in ("method", *apart)} for row in rows])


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


def text(comparisons: Comparisons) -> str:
    file, width = io.StringIO(), shutil.get_terminal_size((160, 24)).columns
    Console(file=file, width=width, color_system=None, force_jupyter=False).print(
        *parts(comparisons, width), sep="\n"
    )
    return "\n".join(line.rstrip() for line in file.getvalue().rstrip().splitlines())
