"""Users' values turned into checked ones. Every error names the field."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats

_EXPONENT = re.compile(r"[eE][+-]?([\d_]+)\s*$")


def rational(value: object, field: str) -> Fraction:
    """A finite number, exactly. A float is read as the decimal it prints as; text may be "1/3"."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
        size = max(abs(number.numerator), number.denominator)
        limits.require("digits", digits(size), f"The number of digits in {field}")
    elif isinstance(value, float | np.floating | Decimal | str):
        number = _parse(str(value), field)
    else:
        raise InvalidModel(f"{field} must be a number, not {shown(value)}.")
    if abs(number.numerator) > number.denominator * 10**300:
        raise InvalidModel(f"{field} must be at most 1e300 in size. Rescale the numbers.")
    return number


def _parse(text: str, field: str) -> Fraction:
    what = f"The number of digits in {field}"
    limits.require("digits", sum(map(str.isdigit, text)), what)
    try:
        if exponent := _EXPONENT.search(text):
            limits.require("digits", int(exponent[1]), what)
        return Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise InvalidModel(f"{field} must be a finite number, not {shown(text)}.") from None


def whole(value: object, field: str, least: int = 0) -> int:
    """An integer that is at least `least`."""
    number = rational(value, field)
    if number.denominator != 1 or number < least:
        raise InvalidModel(f"{field} must be a whole number, at least {least}, not {shown(value)}.")
    return int(number)


def common_denominator(denominators: Iterable[int], field: str) -> int:
    common = 1
    for denominator in set(denominators):
        common = math.lcm(common, denominator)
        what = f"The number of digits in the common denominator of {field}"
        limits.require("digits", digits(common), what, "Round them to a few decimals.")
    return common


def digits(number: int) -> int:
    return int(number.bit_length() * math.log10(2))


def flag(value: object, field: str) -> bool:
    """True or False. Text such as "no" is refused, since it would count as true."""
    if isinstance(value, bool | np.bool_ | int) and value in (0, 1):
        return bool(value)
    raise InvalidModel(f"{field} must be True or False, not {shown(value)}.")


def choice(value: object, field: str, options: Iterable[str]) -> str:
    """One of the named options."""
    names = list(options)
    if not isinstance(value, str) or value not in names:
        raise unknown(field, value, names)
    return value


def items(value: object, field: str) -> list[Any]:
    """The elements of a list, tuple, array or iterator."""
    scalar_array = isinstance(value, np.ndarray) and value.ndim == 0
    if isinstance(value, str | bytes | Mapping | Set) or scalar_array or not isinstance(value, Iterable):
        raise InvalidModel(f"{field} must be a list, not {shown(value)}.")
    return list(value)


def names(value: object, field: str, count: int) -> tuple[str, ...]:
    """`count` different names. None gives "0", "1" and so on."""
    given = tuple(map(str, range(count) if value is None else items(value, field)))
    if len(given) != count:
        raise InvalidModel(f"{field} must hold {count} names, not {len(given)}.")
    seen: set[str] = set()
    for name in given:
        if name in seen:
            raise InvalidModel(f"{field} holds {shown(name)} twice. Give each a name of its own.")
        seen.add(name)
    return given


def floats(value: object, field: str, axes: Sequence[str]) -> Floats:
    """A finite, non-empty, read-only array with one dimension for each of `axes`."""
    layout = "".join(f"[{axis}]" for axis in axes)
    try:
        given = np.asarray(value)
    except ValueError:
        raise InvalidModel(f"{field} is ragged. Give it as {layout}, with rows of one length.") from None
    if given.ndim != len(axes) or given.size == 0:
        raise InvalidModel(f"{field} must be a non-empty array indexed {layout}, not of shape {given.shape}.")
    if given.dtype.kind in "biuf":
        array = given.astype(np.float64)
    else:
        cells = [float(rational(cell, field + str(list(at)))) for at, cell in np.ndenumerate(given)]
        array = np.reshape(cells, given.shape)
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InvalidModel(f"{field}{at} must be a finite number, not {array[tuple(at)]}.")
    return frozen(array)


def frozen(array: Array) -> Array:
    """The same array, read-only."""
    array.setflags(write=False)
    return array
