"""Graph files: CSV and other tables, JSON, and GraphML."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from solvedgym.formats.atomic import PathLike
from solvedgym.formats.graphml import read_graphml, write_graphml
from solvedgym.formats.json_data import read_json, write_json
from solvedgym.formats.table import read_table, write_table
from solvedgym.formats.text import suffix
from solvedgym.models import checks
from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.stopping.edges import arcs
from solvedgym.models.stopping.model import GraphModel
from solvedgym.models.stopping.names import checked_name, plain_names

_COLUMNS = {"source": ("from", "origin"), "target": ("to", "destination"), "weight": ("reward", "value")}
_GRAPHML = (".graphml", ".xml")
# Also as a column of floats is saved: 7.0, or 7.000000000000000000e+00 by NumPy.
_NUMERAL = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0{1,18})?|-?[0-9]\.[0-9]{18}e\+[01][0-9]")


def read(path: Path) -> dict[str, Any]:
    """Keywords for either id."""
    kind = suffix(path)
    if kind == ".json":
        return _read_json(path)
    keywords: dict[str, Any] = read_graphml(path) if kind in _GRAPHML else {"edges": _read_table(path)}
    edges = keywords["edges"]
    if numbers := _numbered({name for edge in edges for name in edge[:2]}, path):
        keywords["edges"] = [(numbers[source], numbers[target], weight) for source, target, weight in edges]
        if "start" in keywords:
            keywords["start"] = numbers.get(keywords["start"], keywords["start"])
    return keywords


def write(model: GraphModel, path: PathLike) -> None:
    """JSON holds the whole model, GraphML the edges and the start, and CSV the edges."""
    edges, kind = model.edges, suffix(path)
    names = plain_names(edges.names) if kind == ".json" else [str(name) for name in edges.names]
    if kind != ".json" and len({name.strip() for name in names} - {""}) < len(names):
        raise InvalidModel("Some vertices' names are blank or print alike. Write the graph as .json.")
    rows = [
        (names[edges.numbers[source]], names[edges.numbers[target]], weight)
        for source, target, weight in edges
    ]
    if kind == ".json":
        write_json(path, {**model.to_data(), "edges": rows})
    elif kind in _GRAPHML:
        write_graphml(path, names, rows, str(model.start))
    else:
        write_table(path, tuple(_COLUMNS), rows)


def _numbered(names: set[str], path: Path) -> dict[str, int]:
    """Each name's number, if all are whole numbers."""
    if not all(_NUMERAL.fullmatch(name) and Decimal(name) == int(Decimal(name)) for name in names):
        return {}
    spellings: dict[int, str] = {}
    for name in sorted(names):
        if (other := spellings.setdefault(int(Decimal(name)), name)) != name:
            raise InvalidModel(
                f"{path}: {shown(other)} and {shown(name)} may be one vertex or two."
                " Write them alike, or rename one."
            )
    return {name: number for number, name in spellings.items()}


def _read_table(path: Path) -> list[tuple[str, str, Any]]:
    sheet = read_table(path)
    rows, columns = sheet.rows, {name: index for index, name in enumerate(_COLUMNS)}
    numeric = [sheet.is_number(cell) for cell in (*rows[0].cells, "", "")[:3]]
    if not (numeric[2] or all(numeric[:2])):  # a header
        rows, columns = rows[1:], sheet.columns(rows[0], {**_COLUMNS, "type": ()}, optional=["type"])
    elif wide := next((row for row in rows if any(row.cells[3:])), None):
        raise sheet.error(wide, "This row has more than three cells. Add a header: source, target, weight.")

    def column(name: str) -> list[str]:
        index = columns.get(name)
        return [row.cells[index] if index is not None and index < len(row.cells) else "" for row in rows]

    kinds, edges = [kind.lower() for kind in column("type")], []
    mixed = "undirected" in kinds  # as Gephi marks them; any other use of that column is the user's own
    number = sheet.numbers(rows, [columns["weight"]])
    for row, source, target, kind in zip(rows, column("source"), column("target"), kinds, strict=True):
        if not (source and target):
            raise sheet.error(row, "This edge lacks its source or its target. Name both.")
        if mixed and kind not in ("directed", "undirected"):
            raise sheet.error(row, f"The type must be directed or undirected, not {shown(kind)}.")
        weight = number(row, columns["weight"], "weight")
        edges += arcs(source, target, weight, directed=kind != "undirected")
    return edges


def _read_json(path: Path) -> dict[str, Any]:
    data = read_json(path)
    if isinstance(data, list):
        return {"edges": data}
    if not isinstance(data, dict) or not data.keys() & {"edges", "links"}:
        raise InvalidModel(
            f'{path} must hold {{"edges": [[source, target, weight], ...]}}, not {shown(data)}.'
        )
    if "nodes" not in data:
        return data
    try:
        return _from_node_link(data)
    except InvalidModel as error:
        raise InvalidModel(f"{path}: {error}") from None


def _from_node_link(data: dict[str, Any]) -> dict[str, Any]:
    """NetworkX's node-link form."""
    if "directed" not in data:
        raise InvalidModel('Say whether the edges are one-way, with "directed": true or false.')
    directed, edges = checks.flag(data["directed"], "directed"), []
    for index, link in enumerate(checks.items(data.get("edges", data.get("links")), "edges")):
        if not isinstance(link, dict) or not link.keys() >= _COLUMNS.keys():
            raise InvalidModel(
                f"edges[{index}] must have a source, a target and a weight, not {shown(link)}."
            )
        source, target = (checked_name(link[end], f"edges[{index}]") for end in ("source", "target"))
        edges += arcs(source, target, link["weight"], directed)
    attributes = {**(data["graph"] if isinstance(data.get("graph"), dict) else {}), **data}
    keywords = {key: attributes[key] for key in ("start", "stopping", "mean_time") if key in attributes}
    return {**keywords, "edges": edges}
