"""The examples of Balan, Richards and Luke, and seeded tables. Each gives keywords for `gym.make`."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits

_PROFESSORS = ("first professor", "second professor")
_ASSIGNMENTS = ("first has the easy class", "second has the easy class", "both teach both")


def teaching() -> dict[str, Any]:
    """Example 1, the teaching assignment: taking turns beats sharing, which greedy play never leaves."""
    return {"rewards": [[10, 0], [0, 10], [1, 1]], "actions": _ASSIGNMENTS, "beneficiaries": _PROFESSORS}


def greedy_trap() -> dict[str, Any]:
    """Example 2: greedy play loses without bound, though the fair mix uses every action."""
    return {"rewards": [[220, 270, 220], [300, 270, 200], [184, 180, 304]]}


def irrational() -> dict[str, Any]:
    """The teaching assignment of section 2 with a reward of √2, which no short period makes fair."""
    return {"rewards": [[1, 0], [0, math.sqrt(2)]], "actions": _ASSIGNMENTS[:2], "beneficiaries": _PROFESSORS}


def partition(numbers: Iterable[int]) -> dict[str, Any]:
    """Theorem 1: the best worst risk is minus half the sum exactly when `numbers` split evenly.

    Every fair share is 1, so absolute and relative risks are the same.
    """
    given = checks.items(numbers, "numbers")
    sizes = [checks.whole(number, f"numbers[{at}]", 1) for at, number in enumerate(given)]
    if not sizes:
        raise InvalidModel("numbers is empty. Give at least one positive whole number.")
    limits.require("memory", 16 * len(sizes) ** 2, f"A table for {len(sizes):,} numbers")
    half, rewards = Fraction(sum(sizes), 2), []
    for action, size in enumerate([*sizes, -sum(sizes)]):
        row = [1 + half / len(sizes)] * (len(sizes) + 1)
        row[action] = 1 - half
        rewards.append([*row, 1 + size, 1 - size])
    return {"rewards": rewards, "horizon": len(sizes) + 1}


def random_table(
    actions: int = 6, beneficiaries: int = 4, *, max_reward: int = 100, seed: int = 0
) -> dict[str, Any]:
    """Keywords for `Fairness-v0`: a table of random rewards.

    Args:
        actions: The number of rows.
        beneficiaries: The number of columns.
        max_reward: Rewards are whole numbers, drawn uniformly from 0 to this.
        seed: The same seed gives the same table.
    """
    shape = checks.whole(actions, "actions", 1), checks.whole(beneficiaries, "beneficiaries", 1)
    limits.require("memory", 8 * math.prod(shape), "A table of that size")
    if (most := checks.whole(max_reward, "max_reward", 1)) >= 2**53:
        raise InvalidModel("max_reward must be below 2^53.")
    return {"rewards": np.random.default_rng(checks.whole(seed, "seed")).integers(most + 1, size=shape)}
