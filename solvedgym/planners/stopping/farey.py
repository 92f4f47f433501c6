"""Neighbours in the Farey sequence of `order`, which holds every slope of a simple lasso's hull."""

from fractions import Fraction


def after(number: Fraction, order: int) -> Fraction:
    """The least of them that is greater than `number`."""
    nearest = number.limit_denominator(order)
    return nearest if nearest > number else _neighbour(nearest, 1, order)


def before(member: Fraction, order: int) -> Fraction:
    """The greatest of them that is less than `member`, which is one of them."""
    return _neighbour(member, -1, order)


def just_below(member: Fraction, order: int) -> Fraction:
    """A number between `member` and the one before it, less than 1 / (order * its denominator) away."""
    return _neighbour(member, -1, order + member.denominator)


def _neighbour(member: Fraction, side: int, order: int) -> Fraction:
    """Neighbours p/q and r/s have r q - p s = side, and the nearest has the largest s."""
    top, bottom = member.as_integer_ratio()
    denominator = order - (order + side * pow(top, -1, bottom)) % bottom
    return Fraction((top * denominator + side) // bottom, denominator)
