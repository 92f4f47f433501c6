"""JSON, with every number kept exactly."""

import enum
import json
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.text import composed, read_text, write_text

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_BYTES_A_VALUE = 80


def read_json(path: PathLike) -> Any:
    """Plain data. A decimal is a float if the float prints as the same number, and otherwise a Fraction."""
    return _located(read_text(path), path)


def parse_document(text: str, path: PathLike) -> Any:
    """As `read_json`, for text from `path`. An object on each of several lines gives a list."""
    lines = text.strip().split("\n") if re.match(r"\s*\{.*\}\n\{", text) else []
    if lines and all(line.startswith("{") and line.endswith("}") for line in lines):
        text = "[" + ",\n".join(lines) + "]"
    return _located(text, path)


def _located(text: str, path: PathLike) -> Any:
    try:
        data = parse_json(text)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InvalidModel(f"{place}: This is not valid JSON. {_cause(error)}") from None
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{path}: {error}") from None
    return _composed(data) if "\\u" in text else data


def read_keywords(path: PathLike) -> dict[str, Any]:
    """A JSON object."""
    return parse_keywords(read_text(path), path)


def parse_keywords(text: str, path: PathLike) -> dict[str, Any]:
    """As `read_keywords`, for text that has been read from `path` already."""
    data = _located(text, path)
    if not isinstance(data, dict):
        raise InvalidModel(f'{path} must hold a JSON object, as {{"keyword": value}}, not {shown(data)}.')
    return data


def write_json(path: PathLike, data: Any) -> None:
    try:
        text = json.dumps(plain(data), ensure_ascii=False, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InvalidModel(f"Cannot write {path} as JSON: {error}.") from None
    write_text(path, text + "\n")


def parse_json(text: str) -> Any:
    """As `json.loads`, within the limits."""
    require_shallow(text)
    return json.loads(
        text, parse_float=_decimal, parse_int=_integer, parse_constant=_refuse, object_pairs_hook=_object
    )


def require_shallow(text: str, nesting: int = 0) -> None:
    """Refuse JSON that is nested too deeply (`nesting` levels are free) or holds too many values."""
    marks = sum(map(text.count, ',:[{"'))
    limits.require("memory", _BYTES_A_VALUE * marks, "Reading the JSON")
    brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
    steps = (np.frombuffer(brackets, np.int8) & 2) - 1  # this bit is set in [ and {, and not in ] or }
    depth = int(steps.cumsum(dtype=np.int32).max(initial=0))
    limits.require("nesting", depth - nesting, "The depth of nested lists")


def _decimal(text: str) -> float | Fraction:
    near = float(text)
    if (len(text) <= 16 and "e" not in text.lower()) or (repr(near) == text and abs(near) <= 1e300):
        return near
    exact = checks.rational(text, shown(text))
    return near if Fraction(repr(near)) == exact else exact


def _integer(text: str) -> int:
    return int(text if len(text) <= 16 else checks.rational(text, shown(text)))


def _refuse(text: str) -> NoReturn:
    raise InvalidModel(f"{text} is not a finite number. Replace it with one.")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for key, value in pairs:
        if (name := key if key.isascii() else composed(key)) in found:
            raise InvalidModel(f"The key {shown(name)} appears twice in one object. Keep one.")
        found[name] = value
    return found


def _composed(data: Any) -> Any:
    """Accents that were written as escapes are composed too."""
    if isinstance(data, list):
        return [_composed(item) for item in data]
    if isinstance(data, dict):
        return {key: _composed(value) for key, value in data.items()}
    return composed(data) if isinstance(data, str) else data


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 40].partition("\n")[0]
    if not error.doc.strip():
        return "The file is empty."
    if not rest.strip() and not error.doc[error.pos :].strip():
        return "The file ends too early."
    if rest.startswith(("/", "#")):
        return "Remove the comment."
    if rest.startswith(("'", "\u201c", "\u201d", "\u2018")):
        return 'Use straight double quotes (").'
    # Python 3.13 points at a trailing comma, and earlier versions at the bracket after it.
    if re.match(r",\s*[]}]", error.doc[max(error.doc.rfind(",", 0, error.pos + 1), 0) :]):
        return "Remove the comma before the closing bracket."
    return f"{error.msg.removesuffix(' at')} at {shown(rest)}."


def plain(data: Any) -> Any:
    """Arrays as lists, and a Fraction as text such as "1/3", which every keyword reads."""
    if isinstance(data, np.ndarray | np.generic):
        return data.tolist() if data.dtype.kind in "biuf" else plain(data.tolist())
    if isinstance(data, Fraction):
        return data.numerator if data.denominator == 1 else str(data)
    if isinstance(data, enum.Enum):
        return data.value
    if isinstance(data, Mapping):
        return {plain(key): plain(value) for key, value in data.items()}
    return (
        [plain(item) for item in data] if isinstance(data, Iterable) and not isinstance(data, str) else data
    )
