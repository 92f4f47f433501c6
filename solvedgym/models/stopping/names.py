"""Vertex names, which may be anything hashable, and the plain data that stands for them in files."""

import datetime
import uuid
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.limits import limits

_PLAIN = (int, str, bool, float, Fraction, type(None))

# Further kinds are stored as {"kind": text}. No name is a dict, since a dict is not hashable.
_AS_TEXT: dict[type, tuple[Callable[[Any], str], Callable[[str], Hashable]]] = {
    bytes: (bytes.hex, bytes.fromhex),
    complex: (str, complex),
    Decimal: (str, Decimal),
    datetime.date: (datetime.date.isoformat, datetime.date.fromisoformat),
    datetime.datetime: (datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    uuid.UUID: (str, uuid.UUID),
}
_FROM_TEXT = {kind.__name__: restore for kind, (_, restore) in _AS_TEXT.items()}


def checked_name(value: Any, field: str) -> Hashable:
    """A name as given or as `plain_names` stored it. A list counts as a tuple."""
    try:
        name = _restored(value, 0)
        usable = name is not None and name in {name} and bool(name == name)  # NaN marks missing data
    except (TypeError, ValueError, KeyError, ArithmeticError):
        usable = False
    if not usable:
        raise InvalidModel(f"{field} must name a vertex with text, a number or a tuple, not {shown(value)}.")
    return name


def _restored(value: Any, depth: int) -> Hashable:
    limits.require("nesting", depth, "The nesting of a vertex's name")
    if isinstance(value, np.number | np.bool_ | np.character):
        value = value.item()
    if type(value) in (list, tuple):
        return tuple(_restored(part, depth + 1) for part in value)
    if isinstance(value, dict):
        ((kind, content),) = value.items()
        if kind == "frozenset":
            return frozenset(_restored(part, depth + 1) for part in content)
        return _FROM_TEXT[kind](str(content))
    if isinstance(value, int):
        limits.require("digits", value.bit_length() // 4, "The number of digits in a vertex's name")
    name: Hashable = value
    return name


def plain_names(names: Sequence[Hashable]) -> list[Any]:
    """Names as data that a file can hold, all different. An object of a user's own class becomes text."""
    plain = [_plain(name) for name in names]
    back = [
        name if type(name) in _PLAIN else _restored(each, 0) for name, each in zip(names, plain, strict=True)
    ]
    taken = {name for name, again in zip(names, back, strict=True) if name == again}
    for index, (name, again) in enumerate(zip(names, back, strict=True)):
        if name != again:
            while again in taken:
                again = plain[index] = f"{again} #{index}"
            taken.add(again)
    return plain


def all_plain(names: Sequence[Hashable]) -> bool:
    """Whether `plain_names` leaves these as they are, whatever other names there may be."""
    kinds = set(map(type, names))
    if tuple in kinds:
        parts = [part for name in names if type(name) is tuple for part in name]
        kinds = kinds - {tuple} | set(map(type, parts))
    return kinds.issubset(_PLAIN)


def _plain(name: Any) -> Any:
    if type(name) in _PLAIN:
        return name
    if isinstance(name, tuple):
        return tuple(map(_plain, name))
    if isinstance(name, frozenset):
        return {"frozenset": sorted(map(_plain, name), key=repr)}
    if type(name) in _AS_TEXT:
        return {type(name).__name__: _AS_TEXT[type(name)][0](name)}
    for kind in (int, float):  # an IntEnum, say, equals its number
        if isinstance(name, kind):
            return kind(name)
    return str.__str__(name) if isinstance(name, str) else str(name)


def find(value: Any, numbers: dict[Hashable, int], field: str) -> int:
    """The number of the vertex that `value` names. Text from a file or a shell matches how a name prints."""
    name = checked_name(value, field)
    if name in numbers:
        return numbers[name]
    alike = [number for each, number in numbers.items() if str(each) == str(name)]
    if len(alike) != 1:
        raise unknown(f"vertex in {field}:", name, map(str, numbers))
    return alike[0]
