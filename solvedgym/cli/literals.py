"""The `key=value` pairs of `--set` and `--option`. Nothing in them is ever run."""

import ast
import json
import warnings
from collections.abc import Iterable
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.formats.json_data import parse_json, require_shallow
from solvedgym.formats.text import composed

_WORDS = {"true": True, "false": False, "null": None}


def parse_pairs(pairs: Iterable[str] | None, option: str) -> dict[str, Any]:
    """Keywords from what was given to `option`."""
    found = {}
    for pair in pairs or ():
        name, equals, text = pair.partition("=")
        if not equals or not (key := name.strip().replace("-", "_")).isidentifier():
            raise InvalidModel(f"{option} takes key=value, not {shown(pair)}.")
        if key in found:
            raise InvalidModel(f"{option} gives {key} twice. Keep one.")
        try:
            found[key] = text if key in ("file", "sheet") else parse_value(composed(text.strip()))
        except (InvalidModel, TooLarge) as error:
            raise type(error)(f"{option} {key}: {error}") from None
    return found


def parse_value(text: str) -> Any:
    """JSON, or else a Python literal in which fractions and bare names may stand, or else the text."""
    try:
        return parse_json(text)
    except json.JSONDecodeError:
        require_shallow(text.replace("(", "[").replace(")", "]"))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval")
        return (
            text if isinstance(tree.body, ast.BinOp) else ast.literal_eval(_NamesAndFractions().visit(tree))
        )
    except (SyntaxError, ValueError, TypeError, ZeroDivisionError, RecursionError, MemoryError):
        if text.startswith(("[", "(", "{")):
            remedy = "Check its brackets and commas, and put the whole of key=value in quotes."
            raise InvalidModel(f"{shown(text)} is neither JSON nor a Python literal. {remedy}") from None
        return text


class _NamesAndFractions(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.Constant:
        return ast.Constant(_WORDS.get(node.id, node.id))  # shells strip quotes

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if not isinstance(node.op, ast.Div):
            return node
        top, bottom = (
            checks.rational(ast.literal_eval(side), "fraction") for side in (node.left, node.right)
        )
        fraction: Any = top / bottom
        return ast.Constant(fraction)
