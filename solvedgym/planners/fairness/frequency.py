"""The frequency methods, whose worst risk is bounded however long they run.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", Theorems 2 and 3.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.lengths import checked_lengths
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.cumulative import with_cumulative_ties
from solvedgym.planners.fairness.policies import CountingPolicy, RotaPolicy
from solvedgym.planners.fairness.schedule import Schedule
from solvedgym.planners.fairness.solutions import by_beneficiary, solution
from solvedgym.planners.fairness.timing import SECONDS_A_FRACTION, prepare

METHODS = {"frequency": None, "frequency-1": 1, "frequency-2": 2}


def solve(
    model: Fairness,
    clock: Clock,
    *,
    mix: str = "small",
    solver: Any = None,
    ties: str | None = None,
    lengths: Any = None,
) -> Solution:
    """The method with the better guarantee. By default ties are broken greedily."""
    return _solution(model, clock, None, mix, solver, ties, lengths)


def solve_first(
    model: Fairness,
    clock: Clock,
    *,
    mix: str = "small",
    solver: Any = None,
    ties: str | None = None,
    lengths: Any = None,
) -> Solution:
    """Play the used action with the least count / frequency."""
    return _solution(model, clock, 1, mix, solver, ties, lengths)


def solve_second(
    model: Fairness,
    clock: Clock,
    *,
    mix: str = "small",
    solver: Any = None,
    ties: str | None = None,
    lengths: Any = None,
) -> Solution:
    """Play the used action with the least (count + 1) / frequency."""
    return _solution(model, clock, 2, mix, solver, ties, lengths)


def endless(model: Fairness, method: int | None, mix: str, ties: str | None) -> Iterator[int]:
    policy = _schedule(model, Clock(), method, mix, None, ties).policy
    return with_cumulative_ties(model, policy) if ties == "cumulative" else policy.endless()


def _schedule(
    model: Fairness, clock: Clock, method: int | None, mix: str, solver: Any, ties: str | None
) -> Schedule:
    """`mix` is "small" for the model's own, or that of "best" guarantee or of "fewest" actions."""
    if ties is None:
        ties = "greedy" if method is None else "first"
    greedy_ties = checks.choice(ties, "ties", ("first", "greedy", "cumulative")) == "greedy"
    fair = model.fair
    if checks.choice(mix, "mix", ("small", "best", "fewest")) != "small":
        from solvedgym.planners.fairness.best_mix import best_mix, fewest_mix

        fair = best_mix(model, clock, method, solver) if mix == "best" else fewest_mix(model, clock, solver)
    return Schedule(model, fair, method, greedy_ties)


def _solution(
    model: Fairness, clock: Clock, method: int | None, mix: str, solver: Any, ties: str | None, lengths: Any
) -> Solution:
    if lengths is not None and ties != "cumulative":
        raise InvalidModel('lengths only weighs cumulative risks. Add ties="cumulative", or leave it out.')
    deadline = prepare(model, clock, rotas=1)
    weights = None if lengths is None else checked_lengths(lengths, model.horizon, deadline)
    schedule = _schedule(model, clock, method, mix, solver, ties)
    policy: CountingPolicy = schedule.policy
    used, what = schedule.fair.used, "Breaking ties by cumulative risk"
    if ties == "cumulative":
        deadline.require(len(used) * len(model.beneficiaries) * SECONDS_A_FRACTION, what)
        steps = itertools.islice(with_cumulative_ties(model, schedule.policy, weights), model.horizon)
        rota = np.fromiter(deadline.paced(steps, model.horizon, what), np.int32)
        policy = RotaPolicy(len(model.actions), model.horizon, rota)  # the counts alone do not decide a tie
    else:
        rota = schedule.policy.play(deadline)
    lowest, highest = model.ledger.risk_bounds(used, schedule.method)
    bounds = by_beneficiary(model, {"lowest risk": lowest.tolist(), "highest risk": highest.tolist()})
    further: dict[str, Any] = {"method": schedule.method, "guarantee": schedule.guarantee}
    return solution(model, policy, rota, fair=schedule.fair, **further, risk_bounds=bounds)
