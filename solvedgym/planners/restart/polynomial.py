"""Signs of polynomials with few terms and any degree, between 0 and 1.

A polynomial maps each exponent to its coefficient. A run of 10^9 rounds gives an exponent of that size.
"""

import decimal
import itertools
import math
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from solvedgym.core import deadline

Polynomial: TypeAlias = dict[int, Fraction]

ORDER = 12  # of the Taylor expansions that prove a stretch free of positive values
_RESOLUTION = Decimal("1e-22")


def precision(digits: int) -> AbstractContextManager[Any]:
    """Decimal arithmetic with this many digits and the widest range of exponents."""
    context = decimal.Context(digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX)
    context.traps[decimal.Underflow] = context.traps[decimal.Inexact] = False
    return decimal.localcontext(context)


def digits_of(number: int) -> int:
    return number.bit_length() // 3 + 1


def to_decimal(number: Fraction) -> Decimal:
    return Decimal(number.numerator) / number.denominator


def value_at(polynomial: Polynomial, point: Fraction) -> Decimal:
    """The value to 20 digits, with the true sign: zero only at a root.

    Where exponents lie far apart, a rational root of the whole is a root of each cluster of terms
    (Lenstra, "Finding small degree factors of lacunary polynomials"). So clusters are summed exactly,
    and if any is left, their sum is not zero, and more digits will find its sign.
    """
    terms, scale = _integer_terms(polynomial)
    far = sum(abs(weight) for _, weight in terms).bit_length() // (point.denominator.bit_length() - 1) + 1
    clusters: list[tuple[int, Fraction]] = []
    above, total = 0, Fraction(0)
    for exponent, weight in reversed(terms):
        if total and above - exponent > far:
            clusters.append((above, total))
            total = Fraction(0)
        above, total = exponent, weight + (total and total * point ** (above - exponent))
    if total:
        clusters.append((above, total))
    if not clusters:
        return Decimal(0)
    lowest, digits = clusters[-1][0], 40
    while True:
        deadline.check()
        with precision(digits + digits_of(len(terms) * (terms[-1][0] + 1)) + digits_of(point.denominator)):
            base = to_decimal(point)
            parts = [to_decimal(total) * base ** (exponent - lowest) for exponent, total in clusters]
            value = sum(parts, Decimal(0))
            if abs(value) > sum(map(abs, parts), Decimal(0)).scaleb(25 - digits):
                return (value * base**lowest / scale) or Decimal(0).next_toward(value)
        digits *= 2


def last_positive(polynomial: Polynomial, floor: Decimal) -> Decimal:
    """The least point, `floor` or above, from which the polynomial is nowhere positive up to 1.

    It walks down from 1 in steps that are proved safe, and stops just above a change of sign. Where
    no step can be proved, at a root, it goes by exact signs at points that begin 1e-22 apart.
    """
    terms, _ = _integer_terms(polynomial)
    if not terms:
        return floor
    exponents = [exponent - terms[0][0] for exponent, _ in terms]
    weights = [weight for _, weight in terms]

    def moment(order: int) -> int:
        return sum(weight * math.comb(e, order) for e, weight in zip(exponents, weights, strict=True))

    order = max(ORDER, 2 + next(order for order in itertools.count() if moment(order)))
    # With so many digits the first expansion, about 1, is exact.
    digits = 60 + digits_of(sum(map(abs, weights))) + order * digits_of(exponents[-1])
    with precision(digits):
        rounding = Decimal(exponents[-1] + len(terms)).scaleb(3 - digits)
        binomials = [[Decimal(math.comb(e, j)) for e in exponents] for j in range(order + 1)]
        point, leap = Decimal(1), _RESOLUTION
        while point > floor:
            deadline.check()
            sizes = [weight * point**exponent for exponent, weight in zip(exponents, weights, strict=True)]
            if _never_positive(sizes):
                break
            # The value at point * (1 - step), as a series in step, and then a bound on its remainder.
            series = [(-1) ** j * _dot(sizes, row) for j, row in enumerate(binomials[:-1])]
            if point < 1:
                series[0] += rounding * sum(map(abs, sizes))
            step = _safe_step([*series, _dot(map(abs, sizes), binomials[-1])])
            if step > leap * (1 - point):
                point, leap = point * (1 - step), _RESOLUTION
                continue
            below = point * (1 - leap * (1 - point))
            if point == 1 or value_at(polynomial, Fraction(below)) > 0:
                return _change_of_sign(polynomial, below, point)
            point, leap = below, min(2 * leap, Decimal("0.5"))
    return floor


def _change_of_sign(polynomial: Polynomial, positive: Decimal, above: Decimal) -> Decimal:
    while above - positive > 2 * _RESOLUTION * above * (1 - above):
        middle = (positive + above) / 2
        positive, above = (
            (middle, above) if value_at(polynomial, Fraction(middle)) > 0 else (positive, middle)
        )
    return above


def _integer_terms(polynomial: Polynomial) -> tuple[list[tuple[int, int]], int]:
    """Terms by rising exponent with whole coefficients, and the factor that made them whole."""
    scale = math.lcm(*(weight.denominator for weight in polynomial.values()))
    return sorted((e, int(weight * scale)) for e, weight in polynomial.items() if weight), scale


def _dot(first: Iterable[Decimal], second: Iterable[Decimal]) -> Decimal:
    return sum(map(Decimal.__mul__, first, second), Decimal(0))


def _never_positive(terms: Iterable[Decimal]) -> bool:
    """Whether no partial sum is positive. Then, by Abel's summation, nor is the sum at any smaller point."""
    return all(total <= 0 for total in itertools.accumulate(terms))


def _safe_step(series: Sequence[Decimal]) -> Decimal:
    """Nearly the longest step, up to 1, over which the series is provably not positive."""
    if next(filter(None, series), 0) > 0:
        return Decimal(0)

    def safe(step: Decimal) -> bool:
        return _never_positive(weight * step**power for power, weight in enumerate(series))

    with precision(30):
        low = high = Decimal(1)
        while not safe(low):
            low, high = low / 16, low
        for _ in range(14 if low < high else 0):
            middle = (low + high) / 2
            low, high = (middle, high) if safe(middle) else (low, middle)
        return low if low == 1 else low * Decimal("0.9999")  # clear of what rounding could have decided
