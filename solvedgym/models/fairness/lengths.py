"""A law of game lengths: the chance that the game ends after each number of steps."""

from collections.abc import Mapping
from fractions import Fraction

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.solvers.leximin.deadline import Deadline


def checked_lengths(lengths: object, horizon: int, deadline: Deadline) -> dict[int, int]:
    """Each possible length, in order, with a whole weight in proportion to its chance.

    `lengths` is a dict from a length to its chance, or a list of the chances of 1, 2, 3, ... steps.
    """
    if isinstance(lengths, Mapping):
        given = [(key, key, chance) for key, chance in lengths.items()]
    else:
        given = [(at, at + 1, chance) for at, chance in enumerate(checks.items(lengths, "lengths"))]
    chances: dict[int, Fraction] = {}
    for key, steps, value in deadline.paced(given, len(given), "Reading lengths"):
        length, field = checks.whole(steps, "A length in lengths", 1), f"lengths[{shown(key)}]"
        if (chance := checks.rational(value, field)) < 0:
            raise InvalidModel(f"{field} is a chance, and must be at least 0, not {shown(value)}.")
        if chance and length > horizon:
            raise InvalidModel(
                f"lengths lets the game last {length:,} steps, but the horizon is {horizon:,}. Raise horizon."
            )
        if chance:
            chances[length] = chances.get(length, 0) + chance
    common = checks.common_denominator((chance.denominator for chance in chances.values()), "lengths")
    weights = {length: int(chances[length] * common) for length in sorted(chances)}
    if abs((total := Fraction(sum(weights.values()), common)) - 1) > 1e-6:
        raise InvalidModel(
            f"The chances in lengths must sum to 1, not {float(total):.9g}. Give {{length: chance}}, or a "
            "list of the chances that the game lasts 1, 2, 3, ... steps."
        )
    return weights
