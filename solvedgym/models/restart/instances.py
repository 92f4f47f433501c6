"""Games from Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts"."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits


def two_step_dilemma() -> dict[str, Any]:
    """The paper's Table 1: defection, and two levels of cooperation."""
    return {"payoffs": [[4, 11, 14], [0, 5, 0], [0, 0, 8]], "names": ["D", "C1", "C2"]}


def subset_sum(numbers: Iterable[int], target: int) -> dict[str, Any]:
    """Theorem 1: the least hazing is `target` exactly when some of `numbers`, with repeats, sum to it.

    Each number is the cost of an action that may be played at once. The last action is the goal.
    """
    given = checks.items(numbers, "numbers")
    if not given:
        raise InvalidModel("numbers is empty. Give at least one positive whole number.")
    limits.require("actions", len(given) + 1, "The number of actions")
    costs = [checks.whole(number, f"numbers[{at}]", 1) for at, number in enumerate(given)]
    # The paper's threshold for a target of 1 is 0, at which the goal is stable without any hazing.
    top, threshold = max(costs), checks.whole(target, "target", 1) - 1 or Fraction(1, 2)
    return {"pairs": [*((top - cost, top - 1) for cost in costs), (top, top + threshold)]}


def random_game(
    actions: int = 30, max_deviation: int = 100, *, max_payoff: int = 30, seed: int = 0, solvable: bool = True
) -> dict[str, Any]:
    """The paper's random pairs (Section 6), one for each of so many `actions`.

    Each common payoff is a uniform integer from 0 to `max_payoff`, and each deviation payoff one from
    there to `max_deviation`. When that is large, most draws have no stable sequence. With `solvable`,
    such a draw has one action's deviation payoff drawn again, from below the best common payoff.
    """
    actions = checks.whole(actions, "actions", 2)
    limits.require("actions", actions, "The number of actions")
    max_payoff = checks.whole(max_payoff, "max_payoff", 1)
    max_deviation = checks.whole(max_deviation, "max_deviation", max_payoff)
    if max_deviation > 10**18:
        raise InvalidModel("max_deviation must be at most 10^18.")
    solvable, rng = checks.flag(solvable, "solvable"), np.random.default_rng(checks.whole(seed, "seed"))
    while True:
        payoffs = rng.integers(0, max_payoff, actions, endpoint=True)
        deviations = rng.integers(payoffs, max_deviation, endpoint=True)
        top = payoffs.max()
        if not solvable or deviations.min() < top or top in deviations[payoffs == top]:
            break
        if (lower := np.flatnonzero(payoffs < top)).size:
            opening = rng.choice(lower)
            deviations[opening] = rng.integers(payoffs[opening], top)
            break
    return {"pairs": list(zip(payoffs.tolist(), deviations.tolist(), strict=True))}
