"""Users' arms, jobs and priors, checked. Every error names the arm and the node."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits

# Probabilities may miss 1 by as much as single precision does. They are then rescaled.
_TOLERANCE = 1e-6


class Row(NamedTuple):
    node: Hashable
    action: Hashable
    probability: float
    next_node: Hashable
    reward: float | tuple[float, ...]
    duration: int


class JobOutcome(NamedTuple):
    probability: float
    size: int
    reward: float


class ChainNode(NamedTuple):
    node: Hashable
    value: float
    moves: tuple[tuple[float, Hashable], ...]  # of a pull: each probability and next node


def some(value: object, field: str) -> list[Any]:
    """A list of at least one arm, or of the rows of one."""
    given = checks.items(value, field)
    if not given:
        raise InvalidModel(f"{field} must not be empty.")
    limits.require("states", len(given), f"The length of {field}")
    return given


def checked_arm(value: object, arm: int) -> tuple[Row, ...]:
    rows = tuple(_row(row, arm, place) for place, row in enumerate(some(value, f"arms[{arm}]")))
    plays = defaultdict(list)
    for row in rows:
        plays[row.node, row.action].append(row.probability)
    for (node, action), probabilities in plays.items():
        _sum_to_one(probabilities, f"arm {arm}, node {shown(node)}, action {shown(action)}")
    return rows


def checked_chain(value: object, arm: int) -> tuple[ChainNode, ...]:
    chain: dict[Hashable, ChainNode] = {}
    for place, row in enumerate(some(value, f"arms[{arm}]")):
        field = f"arms[{arm}][{place}]"
        name, worth, given = _cells(row, field, "node, value, [(probability, next_node), ...]", (3,))
        node = _label(name, field)
        where = f"arm {arm}, node {shown(node)}"
        if node in chain:
            raise InvalidModel(f"There are two rows for {where}. Give all its moves in one.")
        pairs = (
            _cells(move, f"Each move of {where}", "probability, next_node", (2,))
            for move in checks.items(given, f"The moves of {where}")
        )
        moves = tuple((_amount(p, f"Each probability of {where}"), _label(to, field)) for p, to in pairs)
        if moves:
            _sum_to_one((probability for probability, _ in moves), where)
        chain[node] = ChainNode(node, _amount(worth, f"The value of {where}"), moves)
    for node, _, moves in chain.values():
        for _, target in moves:
            if target not in chain:
                raise InvalidModel(
                    f"Arm {arm}, node {shown(node)} leads to {shown(target)}, which has no value. "
                    "Add a row for it."
                )
    return tuple(chain.values())


def checked_job(value: object, job: int, name: str) -> tuple[JobOutcome, ...]:
    which = f"job {job if name == str(job) else shown(name)}"
    outcomes = tuple(
        checked_outcome(row, f"jobs[{job}][{place}]", f"{which}, outcome {place}")
        for place, row in enumerate(some(value, f"jobs[{job}]"))
    )
    _sum_to_one((each.probability for each in outcomes), which)
    return outcomes


def checked_outcome(value: object, field: str, where: str) -> JobOutcome:
    probability, size, reward = _cells(value, field, "probability, size, reward", (3,))
    return JobOutcome(
        _amount(probability, f"The probability of {where}"),
        _steps(size, f"The size of {where}"),
        _amount(reward, f"The reward of {where}"),
    )


def checked_prior(value: object, arm: int) -> tuple[float, float]:
    cells = _cells(value, f"priors[{arm}], the prior of arm {arm},", "a, b", (2,))
    a, b = (float(checks.rational(cell, f"Each number in the prior of arm {arm}")) for cell in cells)
    if min(a, b) <= 0:
        raise InvalidModel(f"The prior of arm {arm} must be two numbers above 0, not {shown(value)}.")
    return a, b


def _row(value: object, arm: int, place: int) -> Row:
    field = f"arms[{arm}][{place}]"
    cells = _cells(value, field, "node, action, probability, next_node, reward, duration", (5, 6))
    node, action, next_node = (_label(cells[column], field) for column in (0, 1, 3))
    where = f"arm {arm}, node {shown(node)}"
    reward: float | tuple[float, ...]
    if isinstance(cells[4], list | tuple) or (isinstance(cells[4], np.ndarray) and cells[4].ndim):
        reward = tuple(_amount(each, f"Each reward of {where}") for each in cells[4])
    else:
        reward = _amount(cells[4], f"The reward of {where}")
    usual = max(1, len(reward)) if isinstance(reward, tuple) else 1
    duration = _steps(cells[5], f"The duration of {where}") if len(cells) == 6 else usual
    if isinstance(reward, tuple) and len(reward) != duration:
        raise InvalidModel(
            f"The list of rewards of {where} holds {len(reward)} for a duration of {shown(duration)}. "
            "Give one for each step, or a single number."
        )
    return Row(node, action, _amount(cells[2], f"The probability of {where}"), next_node, reward, duration)


def _cells(value: object, field: str, layout: str, lengths: tuple[int, ...]) -> list[Any]:
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    cells = checks.items(value, field) if listed else []
    if len(cells) not in lengths:
        raise InvalidModel(f"{field} must be ({layout}), not {shown(value)}.")
    return cells


def _label(value: object, field: str, nested: bool = False) -> Hashable:
    plain = value.item() if isinstance(value, np.generic) else value
    if plain is None or isinstance(plain, str | int | Fraction):
        return plain
    if isinstance(plain, float) and math.isfinite(plain):
        return int(plain) if plain.is_integer() else plain
    if isinstance(plain, list | tuple) and not nested:
        return tuple(_label(part, field, nested=True) for part in plain)
    raise InvalidModel(
        f"{field} must name nodes and actions by text, numbers or tuples of these, not {shown(value)}."
    )


def _amount(value: object, field: str) -> float:
    if type(value) is float and 0 <= value < 1e300:  # the usual case, without exact arithmetic
        return value
    number = checks.rational(value, field)
    if number < 0:
        raise InvalidModel(f"{field} must be at least 0, not {shown(value)}.")
    return float(number)


def _steps(value: object, field: str) -> int:
    return value if type(value) is int and 0 < value < 2**62 else checks.whole(value, field, 1)


def _sum_to_one(probabilities: Iterable[float], where: str) -> None:
    total = sum(probabilities)
    if abs(total - 1) > _TOLERANCE:
        raise InvalidModel(f"The probabilities of {where} must sum to 1, not {total:.9g}.")
