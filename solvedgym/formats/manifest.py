"""Storable objects to JSON values with numbered arrays, and back. docs/files.md describes the layout."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.families import FAMILIES
from solvedgym.core.lazy import loaded
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution, Table
from solvedgym.core.storable import TAGGED, Storable
from solvedgym.core.types import Array

NUMERIC = "biuf"  # the kinds of array that are stored as .npy
_LONGEST = 1000  # times the limit on digits: exact results are far longer than any input


class Flattened:
    """An object as a list of objects that refer only to earlier ones, the last being itself.

    Equal objects and equal arrays are listed once, so the result depends on the content alone.
    """

    def __init__(self, root: Storable) -> None:
        self.objects: dict[str, int] = {}  # each one's JSON, to its number
        self.arrays: list[Array] = []
        self._array_numbers: dict[str, int] = {}
        self._seen: dict[int, tuple[object, Any]] = {}  # holds each value, lest its id be reused
        self._encode(root)

    def digest(self) -> str:
        return hashlib.sha256("\n".join([*self.objects, *self._array_numbers]).encode()).hexdigest()

    def _encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, int):
            return value if abs(value) < 2**53 else {"integer": _digits(value)}
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": repr(value)}
        if isinstance(value, list):
            return [self._encode(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [self._encode(item) for item in value]}
        if isinstance(value, Fraction):
            return {"fraction": f"{_digits(int(value.numerator))}/{_digits(int(value.denominator))}"}
        if isinstance(value, Storable | np.ndarray):
            if id(value) not in self._seen:
                reference = self._object(value) if isinstance(value, Storable) else self._array(value)
                self._seen[id(value)] = value, reference
            return self._seen[id(value)][1]
        if isinstance(value, Mapping):
            return {"dict": [self._encode(part) for pair in value.items() for part in pair]}
        if isinstance(value, Sequence) and not isinstance(value, bytes):
            limits.require("memory", 400 * len(value), "Saving every row")  # they may be made on demand
            return [self._encode(item) for item in value]
        raise _unstorable(value)

    def _object(self, value: Storable) -> dict[str, int]:
        if value.tag is None:
            raise _unstorable(value)
        fields = value.to_data()
        if isinstance(value, Solution):
            fields["instance"] = instance_digest(value.instance)
        data = {key: self._encode(item) for key, item in fields.items()}
        text = json.dumps({"tag": value.tag, "data": data}, separators=(",", ":"), sort_keys=True)
        return {"object": self.objects.setdefault(text, len(self.objects))}

    def _array(self, value: Array) -> dict[str, Any]:
        if value.dtype.kind not in NUMERIC:
            return {"cells": [list(value.shape), self._encode(value.ravel().tolist())]}
        array = np.asarray(value, order="C")
        key = f"{array.dtype.str} {array.shape} {hashlib.sha256(array.ravel().data).hexdigest()}"
        if key not in self._array_numbers:
            self._array_numbers[key] = len(self.arrays)
            self.arrays.append(array)
        return {"array": self._array_numbers[key]}


def instance_digest(instance: Model | str | None) -> str | None:
    """What a saved Solution records of the problem that it solves."""
    return (
        Flattened(Table(("instance",), [[instance.problem()]])).digest()
        if isinstance(instance, Model)
        else instance
    )


def _digits(number: int) -> str:
    return str(number) if abs(number) < 10**100 else hex(number)  # Python refuses long decimals


def _unstorable(value: object) -> InvalidModel:
    remedy = "sg.save stores models, solutions and planners' policies, with plain data inside."
    return InvalidModel(f"Cannot save a {type(value).__name__}. {remedy}")


def rebuild(objects: Sequence[Any], array: Callable[[int], Array]) -> Storable:
    """The inverse of `Flattened`, from the parsed JSON of its objects. Bad content may raise anything."""
    built: dict[int, Storable] = {}
    used = 0

    def counted(number: int) -> Array:
        nonlocal used
        used += (found := array(number)).nbytes  # each object that refers to it may take a copy
        limits.require("memory", used, "Loading it")
        return found

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return [decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((kind, content),) = value.items()
        return kinds[kind](decode(content))

    kinds: dict[str, Callable[[Any], Any]] = {
        "integer": _integer,
        "float": float,
        "fraction": lambda text: Fraction(*map(_integer, text.split("/"))),
        "tuple": tuple,
        "dict": lambda parts: dict(zip(parts[::2], parts[1::2], strict=True)),
        "cells": lambda pair: np.fromiter(pair[1], object).reshape(pair[0]),
        "array": counted,
        "object": built.__getitem__,
    }
    for number, stored in enumerate(objects):
        data = {key: decode(item) for key, item in stored["data"].items()}
        built[number] = _tagged(stored["tag"]).from_data(data)
    return built[len(built) - 1]


def _integer(text: str) -> int:
    limits.require("digits", len(text) // _LONGEST, "The length of a number, in thousands of digits,")
    return int(text, 0)


def _tagged(tag: str) -> type[Storable]:
    """The class for a tag. A file can cause the import of nothing but what a family declares."""
    family = FAMILIES.get(tag.partition(".")[0])
    for kind in family.stored if family else ():
        if tag not in TAGGED:
            loaded(kind)
    if tag not in TAGGED:
        remedy = "Upgrade solvedgym, or import the module that defines it first."
        raise InvalidModel(f"It holds an unknown kind of object, {shown(tag)}. {remedy}")
    return TAGGED[tag]
