"""Graphs with an edge on each line: NetworkX's default edge list, and DIMACS shortest-path files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.models.stopping.edges import arcs
from solvedgym.models.stopping.files.edge_table import is_one_way, require_plain

Edge = tuple[str, str, Fraction]

_DIMACS = re.compile(r"\s*+(?:c(?:[ \t].*)?\n\s*+)*+p[ \t]+[a-z]+([ \t]+[a-z]+)*([ \t]+\d+){2}[ \t]*(\n|$)")
_NETWORKX = re.compile(r"\s*+(?:#.*\n\s*+)*+[^{\n\"]+\{(?:['\"].*)?\}[ \t]*(\n|$)")
_ATTRIBUTE_PARTS = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^'"()\[\]{},:]++|.""")
# As Python prints numbers that are not its own: np.float64(0.5), Decimal('0.5'), Fraction(1, 2).
_WRAPPED = re.compile(r"(?:np\.\w+|Decimal)\((.*)\)|Fraction\((-?\d+), (\d+)\)")
_ENDS = re.compile(r"(\(.*?\)|\S+) +(\(.*\)|\S+)")


def is_dimacs(text: str) -> bool:
    return bool(_DIMACS.match(text))


def is_networkx(text: str) -> bool:
    return bool(_NETWORKX.match(text))


class _Lines:
    """The lines that are not blank, and the number of the latest."""

    def __init__(self, text: str) -> None:
        self._text, self.number = text, 0

    def __iter__(self) -> Iterator[str]:
        for self.number, line in enumerate(self._text.rstrip().split("\n"), 1):  # noqa: B020
            if line := line.strip():
                yield line


@contextmanager
def _located(text: str, name: str) -> Iterator[_Lines]:
    limits.require("memory", 800 * text.count("\n") + 4 * len(text), f"Reading {name}")
    lines = _Lines(text)
    try:
        yield lines
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{name}, line {lines.number}: {error}") from None


def parse_dimacs(text: str, name: str) -> list[Edge]:
    edges: list[Edge] = []
    vertices = declared = -1
    with _located(text, name) as lines:
        for line in lines:
            kind, *words = line.split()
            if kind == "p" and declared < 0:
                if words[0] != "sp" or len(words) != 3:
                    cause = f"This is a DIMACS file of the kind {shown(words[0])}, a format that is not read."
                    raise InvalidModel(f"{cause} Give a shortest-path file, which has 'p sp'.")
                vertices, declared = (checks.whole(word, "Each count") for word in words[1:])
            elif kind == "a" and len(words) == 3:
                source, target = (_vertex(word, vertices) for word in words[:2])
                edges.append((source, target, checks.rational(words[2], "The weight")))
            elif kind != "c":
                raise InvalidModel(f"An arc is written 'a source target weight', not {shown(line)}.")
        if len(edges) != declared:
            raise InvalidModel(
                f"The line 'p sp' declares {declared:,} arcs, but the file has {len(edges):,}."
            )
    return edges


def _vertex(word: str, count: int) -> str:
    if not (word.isdecimal() and len(word) < 19 and 1 <= int(word) <= count):
        raise InvalidModel(f"The vertices are numbered from 1 to {count:,}, so there is no {shown(word)}.")
    return str(int(word))


def parse_networkx(text: str, name: str, as_is: bool = False) -> list[Edge]:
    """Lines such as `a b {'weight': 4}`. The attributes are taken apart as text, and never run."""
    edges: list[Edge] = []
    with _located(text, name) as lines:
        for line in lines:
            if line.startswith("#") and not line.endswith("}"):
                continue
            ends, brace, rest = line.partition("{")
            if not (brace and ends and rest.endswith("}")) or line.startswith("# "):
                raise InvalidModel(f"An edge is written a b {{'weight': 4}}, not {shown(line)}.")
            attributes = _attributes(rest[:-1])
            if "weight" not in attributes:
                raise InvalidModel("This edge has no attribute 'weight'. Give each edge one.")
            weight = checks.rational(_unwrapped(attributes.pop("weight")), "The weight")
            others = {key: _unwrapped(value) for key, value in attributes.items()}
            if not as_is:
                require_plain(others)
            edges += arcs(*_ends(ends), weight, is_one_way(others))
    return edges


def _ends(text: str) -> tuple[str, str]:
    """The two names in text that ends with the delimiter."""
    delimiter = text.rstrip(" ")[-1:]
    if delimiter in ("\t", ",", ";", "|") and len(parts := text.split(delimiter)) == 3:
        source, target = parts[0].strip(), parts[1].strip()
        if source and target:
            return source, target
    elif match := _ENDS.fullmatch(text.strip()):
        return match[1], match[2]
    remedy = 'If names hold spaces, write the list with delimiter="\\t".'
    raise InvalidModel(f"{shown(text.strip())} is not two names. {remedy}")


def _attributes(text: str) -> dict[str, str]:
    """The text of each value in a printed dict."""
    found, depth, key, parts = {}, 0, "", []
    for part in [*_ATTRIBUTE_PARTS.findall(text), ","]:
        depth += (part in "([{") - (part in ")]}")
        if depth or part not in ":,":
            parts.append(part)
            continue
        whole, parts = "".join(parts).strip(), []
        if part == ":":
            key = whole.strip("'\"").lower()
        else:
            found[key] = whole
    return found


def _unwrapped(text: str) -> str:
    if match := _WRAPPED.fullmatch(text):
        text = match[1] or f"{match[2]}/{match[3]}"
    return {"np.True_": "True", "np.False_": "False"}.get(text) or text.strip("'\"")
