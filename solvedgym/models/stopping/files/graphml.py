"""GraphML, read as a stream: weights stay exact, errors name a line, and no entity is ever expanded."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.text import as_text, composed, read_bytes, write_text
from solvedgym.models.stopping.edges import arcs
from solvedgym.models.stopping.files.edge_table import is_one_way, require_plain

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_LEGACY_ENCODING = re.compile(rb"<\?xml[^>]{0,100}encoding=[\"'](?!utf)", re.IGNORECASE)
_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}


def read_graphml(path: Path, as_is: bool = False) -> dict[str, Any]:
    """`edges` from the attribute "weight", and `start` and `mean_time` from the graph's own attributes."""
    parser, reader = expat.ParserCreate(namespace_separator=" "), _Reader(as_is)
    parser.StartElementHandler, parser.EndElementHandler = reader.open, reader.close
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = reader.characters, _refuse_doctype
    raw = read_bytes(path)
    limits.require("memory", 800 * raw.count(b"<edge "), f"Reading {path}")
    content = raw if _LEGACY_ENCODING.match(raw) else as_text(raw, str(path))
    try:
        parser.Parse(content, True)
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{path}, line {parser.CurrentLineNumber}: {error}") from None
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: an unknown encoding
        raise InvalidModel(f"{path} is not well-formed XML ({error}). Export it again.") from None
    if not reader.edges:
        raise InvalidModel(
            f"{path} holds no GraphML edges. Export the graph with its edges and their weights."
        )
    return {**reader.keywords, "edges": reader.edges}


def write_graphml(
    path: PathLike, names: Sequence[str], edges: Iterable[tuple[str, str, Fraction]], start: str
) -> None:
    if strange := next((name for name in names if not name.isprintable()), None):
        raise InvalidModel(f"XML cannot hold the name {shown(strange)}. Write the graph as .json.")
    rows = [(source, target, _numeral(weight)) for source, target, weight in edges]
    kind = "string" if any("/" in row[2] for row in rows) else "double"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<graphml xmlns="{_NAMESPACE}">',
        '<key id="start" for="graph" attr.name="start" attr.type="string"/>',
        f'<key id="weight" for="edge" attr.name="weight" attr.type="{kind}"/>',
        '<graph edgedefault="directed">',
        f'<data key="start">{escape(start)}</data>',
        *(f"<node id={quoteattr(name)}/>" for name in names),
        *(
            f"<edge source={quoteattr(source)} target={quoteattr(target)}>"
            f'<data key="weight">{weight}</data></edge>'
            for source, target, weight in rows
        ),
        "</graph>",
        "</graphml>\n",
    ]
    write_text(path, "\n".join(lines))


def _numeral(weight: Fraction) -> str:
    """A decimal where one is exact, since other tools read no fractions."""
    decimal = repr(float(weight))
    return decimal if weight.denominator > 1 and Fraction(decimal) == weight else str(weight)


def _refuse_doctype(*_: object) -> NoReturn:
    raise InvalidModel("GraphML needs no <!DOCTYPE>, and one can define entities that swell. Remove it.")


class _Reader:
    def __init__(self, as_is: bool) -> None:
        self._as_is = as_is
        self._others: dict[str, str] = {}  # the edge's attributes beside its weight
        self.edges: list[tuple[str, str, Fraction]] = []
        self.keywords: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, str]]] = []  # the elements that it is inside
        self._keys: dict[tuple[str, str | None], str] = {}  # (element, key id) to the attribute's name
        self._text: list[str] = []
        self._weight: Fraction | None = None
        self._default: Fraction | None = None
        self._graph: dict[str, str] | None = None

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, name = tag.rpartition(" ")
        foreign = (space and not space.startswith(_NAMESPACE)) or (
            self._open and self._open[-1][0] in ("data", "")
        )
        self._open.append(("" if foreign else name, attributes))
        self._text.clear()
        limits.require("nesting", len(self._open), "The depth of nested elements")
        if foreign:  # such as a drawing tool's shapes
            return
        if name == "key":
            scope = attributes.get("for", "all")
            for element in ("graph", "edge") if scope == "all" else (scope,):
                self._keys[element, attributes.get("id")] = _meaning(attributes)
        elif name == "hyperedge" or (name == "graph" and self._graph is not None):
            raise InvalidModel(
                "Hyperedges, nested graphs and further graphs are not read. Keep one plain graph."
            )
        elif name == "graph":
            self._graph = attributes
        elif name == "edge":
            self._weight, self._others = None, {}

    def characters(self, text: str) -> None:
        self._text.append(text)

    def close(self, tag: str) -> None:
        name, attributes = self._open.pop()
        parent, outer = self._open[-1] if self._open else ("", {})
        meaning = self._keys.get((parent, attributes.get("key"))) if name == "data" else None
        if name == "edge":
            self._add_edge(attributes)
        elif (parent, meaning) == ("edge", "weight"):
            if self._weight is not None:
                raise InvalidModel("This edge has two weights. Keep one.")
            self._weight = checks.rational("".join(self._text).strip(), "The weight")
        elif parent == "edge" and meaning and (text := "".join(self._text).strip()):
            self._others[meaning] = text
        elif parent == "graph" and meaning in ("start", "mean_time"):
            self.keywords[meaning] = composed("".join(self._text).strip())
        elif (parent, name) == ("key", "default") and self._keys.get(("edge", outer.get("id"))) == "weight":
            self._default = checks.rational("".join(self._text).strip(), "The default weight")

    def _add_edge(self, attributes: dict[str, str]) -> None:
        source, target = (composed(attributes.get(end, "")) for end in ("source", "target"))
        if not (source and target):
            raise InvalidModel("This edge lacks its source or its target. Name both.")
        weight = self._default if self._weight is None else self._weight
        if weight is None:
            raise InvalidModel('This edge has no weight. Give it data for a key whose attr.name is "weight".')
        direction = attributes.get("directed") or (self._graph or {}).get("edgedefault", "")
        if (directed := _DIRECTED.get(direction.strip().lower())) is None:
            raise InvalidModel('Say whether edges are one-way, with edgedefault="directed" or "undirected".')
        limits.require("memory", 800 * len(self.edges), "Reading the edges so far")
        if not self._as_is:
            require_plain(self._others)
        self.edges += arcs(source, target, weight, directed and is_one_way(self._others))


def _meaning(key: dict[str, str]) -> str:
    return key.get("attr.name", key.get("id", "")).strip().lower()
