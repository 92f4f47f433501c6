"""Results for programs: strict JSON, with numbers as numbers and exact fractions alongside."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.solution import Table
from solvedgym.formats.numerals import exact_text


def print_json(data: Any) -> None:
    print(json.dumps(_plain(data, _nearest), allow_nan=False))


def exact_part(data: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that hold a Fraction anywhere, in the same shape but with the Fractions as text."""
    found = {}
    for key, value in data.items():
        if (exact := _plain(value, exact_text)) != _plain(value, _nearest):
            found[key] = exact
    return found


def _nearest(number: Fraction) -> int | float | None:
    if abs(number) > 1e308:
        return None
    return number.numerator if number.denominator == 1 else float(number)


def _plain(value: Any, fraction: Callable[[Fraction], Any]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Fraction) or (isinstance(value, int) and abs(value) > 1e308):
        return fraction(Fraction(value))
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Table):
        value = value.to_data()
    if isinstance(value, Mapping):
        return {str(key): _plain(item, fraction) for key, item in value.items()}
    if isinstance(value, Sequence):
        limits.require("memory", 400 * len(value), "Printing the result as JSON")  # it may be a lazy one
        return [_plain(item, fraction) for item in value]
    return str(value)
