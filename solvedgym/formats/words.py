"""Values, counts and names in a few plain words."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.printable import printable

_ITEMS, _NAMES = 24, 6  # that are listed


def format_value(value: Any, nested: bool = False) -> str:
    """Any plain data on one line. A Fraction is given exactly and as a decimal."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    if isinstance(value, int | Fraction):
        return _format_fraction(Fraction(value), nested)
    if isinstance(value, Mapping):
        parts = (f"{format_value(key, True)}: {format_value(item, True)}" for key, item in value.items())
        return _bracketed(parts, len(value), "{}" if nested else "")
    if isinstance(value, Sequence | np.ndarray) and not isinstance(value, str):
        return _bracketed((format_value(item, True) for item in value), len(value), "[]" if nested else "")
    return printable(value)


def _format_fraction(number: Fraction, brief: bool) -> str:
    decimal = Decimal(number.numerator) / number.denominator
    near = f"{float(decimal):.10g}" if abs(decimal.adjusted()) < 300 else f"{decimal:.9e}"
    if abs(number.numerator) * number.denominator >= 10**40:
        return near
    return str(number) if number.denominator == 1 or brief else f"{number} ({near})"


def _bracketed(parts: Iterable[str], count: int, brackets: str) -> str:
    more = [f"... ({count:,} in all)"] if count > _ITEMS else []
    inside = ", ".join([*itertools.islice(parts, _ITEMS), *more])
    return f"{brackets[0]}{inside}{brackets[1]}" if brackets else inside or "none"


def counted(count: int, kind: str, plural: str = "") -> str:
    return f"{count:,} {kind if count == 1 else plural or kind + 's'}"


def listed(items: Sequence[Any]) -> str:
    words = [format_value(item, True) for item in items[:_NAMES]]
    short = [word if len(word) <= 30 else word[:27] + "..." for word in words]
    return ", ".join(short + ["..."] * (len(items) > _NAMES))


def named(names: Sequence[Any], kind: str, plural: str = "") -> str:
    return f"{counted(len(names), kind, plural)} ({listed(names)})"
