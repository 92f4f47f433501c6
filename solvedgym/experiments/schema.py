"""Parsed JSON to a record, checked against the record's annotations."""

import dataclasses
import types
import typing
from fractions import Fraction
from typing import Any, TypeVar

from solvedgym.models.errors import InvalidModel, shown

_Record = TypeVar("_Record")


def from_plain(kind: type[_Record], data: Any, file: str) -> _Record:
    """Keys that the record lacks are passed over, so that a later release may add some."""
    try:
        record: _Record = _converted(kind, data, "")
    except InvalidModel as error:
        raise InvalidModel(f"{file} is damaged: {error}") from None
    return record


def _converted(kind: Any, data: Any, place: str) -> Any:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any:
        return _any(data)
    if origin is types.UnionType:
        return None if data is None else _converted(inner[0], data, place)
    if origin is tuple and isinstance(data, list):
        return tuple(_converted(inner[0], item, f"{place}[{at}]") for at, item in enumerate(data))
    if origin is dict and isinstance(data, dict):
        return {key: _converted(inner[1], item, f"{place}[{shown(key)}]") for key, item in data.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(data, dict):
        fields = ((each, f"{place}.{each.name}".lstrip(".")) for each in dataclasses.fields(kind))
        return kind(**{each.name: _converted(each.type, data.get(each.name), at) for each, at in fields})
    if kind is float and type(data) in (int, float, Fraction):
        return float(data)
    if type(data) is kind:
        return data
    raise InvalidModel(f"{place} cannot be {shown(data)}.")


def _any(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _any(item) for key, item in data.items()}
    if isinstance(data, list):
        return [_any(item) for item in data]
    return float(data) if isinstance(data, Fraction) else data
