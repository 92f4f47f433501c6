"""Results for people. Users' text is never read as markup, and never reaches a terminal as escapes."""

import itertools
import sys
from collections.abc import Iterable, Sequence
from numbers import Number
from typing import Any

import rich.box
import rich.table
from rich.console import Console, RenderableType
from rich.text import Text

from solvedgym.core.printable import printable
from solvedgym.core.solution import Table
from solvedgym.formats.words import format_value

_ROWS, _COLUMNS = 20, 12  # a screenful
_WIDE = 160  # columns of a pipe or a file


def show(*parts: RenderableType) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, _WIDE)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def note(message: str) -> None:
    """One line on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def heading(text: object) -> Text:
    return Text(printable(text), style="bold")


def fields(pairs: Iterable[tuple[object, Any]]) -> rich.table.Table:
    """Names and values, side by side."""
    grid = rich.table.Table.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in pairs:
        grid.add_row(Text(format_value(name)), Text(format_value(value)))
    return grid


def text_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> rich.table.Table:
    """Cells that are already text, whole."""
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in columns:
        shown.add_column(name, overflow="fold")
    for row in rows:
        shown.add_row(*map(Text, row))
    return shown


def table_preview(table: Table) -> list[RenderableType]:
    """The top left of a table, and a line on what is left out."""
    rows = [list(itertools.islice(row, _COLUMNS)) for row in itertools.islice(table.rows, _ROWS)]
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, name in enumerate(table.columns[:_COLUMNS]):
        numeric = all(isinstance(cell, Number | None) for row in rows for cell in row[at : at + 1])
        shown.add_column(Text(format_value(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        shown.add_row(*(Text("" if cell is None else format_value(cell)) for cell in row))
    beyond = {"row": len(table.rows) - _ROWS, "column": len(table.columns) - _COLUMNS}
    more = " and ".join(
        f"{count:,} more {kind}{'s' * (count > 1)}" for kind, count in beyond.items() if count > 0
    )
    return [shown, Text(f"... and {more}", style="dim")] if more else [shown]
