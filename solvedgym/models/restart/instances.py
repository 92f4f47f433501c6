"""Games from Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts"."""

from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits


def two_step_dilemma() -> dict[str, Any]:
    """The paper's Table 1: defection, and two levels of cooperation."""
    return {"payoffs": [[4, 11, 14], [0, 5, 0], [0, 0, 8]], "names": ["D", "C1", "C2"]}


def random_game(
    actions: int = 30, max_deviation: int = 100, *, max_payoff: int = 30, seed: int = 0, solvable: bool = True
) -> dict[str, Any]:
    """The paper's random pairs (Section 6).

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
