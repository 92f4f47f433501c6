"""The pieces of HTML that the page is made of. A user's text enters only through `text`."""

import html
import io
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure

from solvedgym.core.printable import printable
from solvedgym.experiments.report import tables

_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def text(value: object) -> str:
    return html.escape(printable(value))


def section(title: str, about: str, *parts: str, anchor: str = "") -> str:
    opening = f'<section id="{anchor}">' if anchor else "<section>"
    return f'{opening}<h2>{text(title)}</h2><p class="about">{text(about)}</p>\n{"".join(parts)}</section>'


def notes(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{text(line)}</li>" for line in lines)
    return items and f'<ul class="notes">{items}</ul>'


def figure(title: str, caption: str, size: tuple[float, float], draw: Callable[..., None], *of: Any) -> str:
    drawn, file = Figure(size, layout="constrained"), io.StringIO()
    draw(drawn.add_subplot(), *of)
    drawn.savefig(file, format="svg", metadata=_NO_METADATA)
    drawing = f'<svg role="img" aria-label="{title}"{file.getvalue().partition("<svg")[2]}'
    return f"<figure><figcaption><b>{title}</b> {caption}</figcaption>{drawing}</figure>"


def swatch(colour: str) -> str:
    return f'<i class="swatch" style="background:{colour}"></i>'


def table(rows: list[dict[str, str]], colours: Sequence[str] = ()) -> str:
    """With `colours`, each row is a method's."""

    def cell(tag: str, column: str, content: str) -> str:
        number = ' class="number"' * (column in (*tables.NUMERIC, "chance", "cost"))
        return f"<{tag}{number}>{content}</{tag}>"

    lines = [[cell("th", column, text(column)) for column in rows[0]]]
    for row, colour in itertools.zip_longest(rows, colours):
        cells = {column: text(content) for column, content in row.items()}
        if colour is not None:
            cells["method"] = swatch(colour) + cells["method"]
            cells["scoring"] = f'<span class="badge {row["scoring"].split()[0]}">{cells["scoring"]}</span>'
        lines.append([cell("td", column, content) for column, content in cells.items()])
    return grid(lines)


def grid(lines: Iterable[Iterable[str]], kind: str = "plain") -> str:
    rows = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines)
    return f'<div class="scroll {kind}"><table>{rows}</table></div>'


def shaded(figure: str, strength: float) -> str:
    """A figure over its interval: blue for a `strength` up to 1, and red for one down to -1."""
    hue, opacity = "0,114,178" if strength > 0 else "213,94,0", 0.4 * min(abs(strength), 1)
    main, bracket, rest = figure.partition(" [")
    interval = f"<small>[{rest}</small>" if bracket else ""
    return f'<td style="background:rgba({hue},{opacity:.2f})">{main}{interval}</td>'
