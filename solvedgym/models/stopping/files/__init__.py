"""Graph files: tables, edge lists, DIMACS, JSON and GraphML."""

import re
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.json_data import write_json
from solvedgym.formats.source import Source, require_no_sheet
from solvedgym.formats.table import write_table
from solvedgym.formats.text import suffix
from solvedgym.formats.words import counted, listed, named
from solvedgym.models.stopping.edges import arcs
from solvedgym.models.stopping.files.edge_lists import is_dimacs, is_networkx, parse_dimacs, parse_networkx
from solvedgym.models.stopping.files.edge_table import COLUMNS, is_one_way, require_plain, table_edges
from solvedgym.models.stopping.files.graphml import read_graphml, write_graphml
from solvedgym.models.stopping.model import GraphModel
from solvedgym.models.stopping.names import checked_name, plain_names

_GRAPHML = (".graphml", ".xml")
# Also as a column of floats is saved: 7.0, or 7.000000000000000000e+00 by NumPy.
_NUMERAL = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0{1,18})?|-?[0-9]\.[0-9]{18}e\+[01][0-9]")


def read(path: Path, **options: Any) -> dict[str, Any]:
    """Keywords for either id."""
    if suffix(path) in _GRAPHML:
        require_no_sheet(path, options.get("sheet"))
        return _with_numbers(read_graphml(path, checks.flag(options.get("as_is", False), "as_is")), path)
    source = Source(path, **options)
    if source.is_json:
        return _read_json(source, path)
    if is_dimacs(source.text):
        edges = parse_dimacs(source.text, source.name)
    elif is_networkx(source.text):
        edges = parse_networkx(source.text, source.name, source.as_is)
    else:
        edges = table_edges(source.table())
    return _with_numbers({"edges": edges}, path)


def _with_numbers(keywords: dict[str, Any], path: Path) -> dict[str, Any]:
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
        write_table(path, tuple(COLUMNS), rows, table_edges)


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


def _read_json(source: Source, path: Path) -> dict[str, Any]:
    data = source.json()
    if isinstance(data, list) and all(
        isinstance(edge, dict) and edge.keys() >= COLUMNS.keys() for edge in data
    ):
        data = {"nodes": [], "directed": True, "edges": data}  # so that names keep their types
    if not (isinstance(data, dict) and data.keys() & {"edges", "links"}):
        by_column = isinstance(data, dict) and not all(map(str.isdecimal, data))
        if sheet := source.frame(data, by_column):
            return _with_numbers({"edges": table_edges(sheet)}, path)
    if isinstance(data, list):
        return {"edges": data}
    if isinstance(data, dict) and (other := data.keys() & {"adjacency", "elements"}):
        kind = "adjacency" if "adjacency" in other else "Cytoscape"
        raise InvalidModel(f"{path} is {kind} JSON, a format that is not read. Save it with node_link_data.")
    if not isinstance(data, dict) or not data.keys() & {"edges", "links"}:
        raise InvalidModel(
            f'{path} must hold {{"edges": [[source, target, weight], ...]}}, not {shown(data)}.'
        )
    if "nodes" not in data:
        return data
    try:
        return _from_node_link(data, source.as_is)
    except InvalidModel as error:
        raise InvalidModel(f"{path}: {error}") from None


def _from_node_link(data: dict[str, Any], as_is: bool) -> dict[str, Any]:
    """NetworkX's node-link form."""
    if "directed" not in data:
        raise InvalidModel('Say whether the edges are one-way, with "directed": true or false.')
    directed, edges = checks.flag(data["directed"], "directed"), []
    for index, link in enumerate(checks.items(data.get("edges", data.get("links")), "edges")):
        if not isinstance(link, dict) or not link.keys() >= COLUMNS.keys():
            raise InvalidModel(
                f"edges[{index}] must have a source, a target and a weight, not {shown(link)}."
            )
        if not as_is:
            require_plain(link)
        source, target = (checked_name(link[end], f"edges[{index}]") for end in ("source", "target"))
        edges += arcs(source, target, link["weight"], directed and is_one_way(link))
    attributes = {**(data["graph"] if isinstance(data.get("graph"), dict) else {}), **data}
    keywords = {key: attributes[key] for key in ("start", "stopping", "mean_time") if key in attributes}
    return {**keywords, "edges": edges}


def read_with_law(path: Path, **options: Any) -> dict[str, Any]:
    """One file may serve both ids."""
    return {key: value for key, value in read(path, **options).items() if key != "mean_time"}


def read_with_mean_time(path: Path, **options: Any) -> dict[str, Any]:
    return {key: value for key, value in read(path, **options).items() if key != "stopping"}


def describe(model: GraphModel) -> str:
    edges = model.edges
    arcs = Counter(zip(edges.sources.tolist(), edges.targets.tolist(), edges.weights.tolist(), strict=True))
    pairs = sum(min(count, arcs[b, a, weight]) for (a, b, weight), count in arcs.items() if a < b)
    one_way = counted(len(edges), "one-way edge") + (f" ({counted(pairs, 'two-way pair')})" if pairs else "")
    return f"{one_way} among {named(edges.names, 'vertex', 'vertices')}, from {listed([model.start])}"
