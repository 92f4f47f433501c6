"""Results for people. Users' text is never read as markup, and never reaches a terminal as escapes."""

import itertools
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Number
from typing import Any

import numpy as np
import rich.box
import rich.table
from rich.console import Console, RenderableType
from rich.text import Text

from solvedgym.core.printable import printable
from solvedgym.core.solution import Table

_ROWS, _COLUMNS, _ITEMS = 20, 12, 24  # a screenful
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


def format_value(value: Any, nested: bool = False) -> str:
    """Any plain data on one line. A Fraction is given exactly and as a decimal."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    if isinstance(value, int | Fraction):
        return _format_fraction(Fraction(value), nested)
    if isinstance(value, Mapping):
        parts = (f"{format_value(key, True)}: {format_value(item, True)}" for key, item in value.items())
        return _joined(parts, len(value), "{}" if nested else "")
    if isinstance(value, Sequence | np.ndarray) and not isinstance(value, str):
        return _joined((format_value(item, True) for item in value), len(value), "[]" if nested else "")
    return printable(value)


def _format_fraction(number: Fraction, brief: bool) -> str:
    decimal = Decimal(number.numerator) / number.denominator
    near = f"{float(decimal):.10g}" if abs(decimal.adjusted()) < 300 else f"{decimal:.9e}"
    if abs(number.numerator) * number.denominator >= 10**40:
        return near
    return str(number) if number.denominator == 1 or brief else f"{number} ({near})"


def _joined(parts: Iterable[str], count: int, brackets: str) -> str:
    more = [f"... ({count:,} in all)"] if count > _ITEMS else []
    inside = ", ".join([*itertools.islice(parts, _ITEMS), *more])
    return f"{brackets[0]}{inside}{brackets[1]}" if brackets else inside or "none"
