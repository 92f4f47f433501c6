"""The frequency methods, whose worst risk is bounded however long they run.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", Theorems 2 and 3.
"""

from typing import Any

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.schedule import Schedule
from solvedgym.planners.fairness.solutions import solution
from solvedgym.planners.fairness.timing import prepare

METHODS = {"frequency": None, "frequency-1": 1, "frequency-2": 2}


def solve(model: Fairness, clock: Clock, *, mix: str = "small", solver: Any = None) -> Solution:
    """The method with the better guarantee, with ties broken greedily."""
    return _solution(model, clock, None, mix, solver)


def solve_first(model: Fairness, clock: Clock, *, mix: str = "small", solver: Any = None) -> Solution:
    """Play the used action with the least count / frequency."""
    return _solution(model, clock, 1, mix, solver)


def solve_second(model: Fairness, clock: Clock, *, mix: str = "small", solver: Any = None) -> Solution:
    """Play the used action with the least (count + 1) / frequency."""
    return _solution(model, clock, 2, mix, solver)


def plan_schedule(model: Fairness, clock: Clock, method: int | None, mix: str, solver: Any) -> Schedule:
    """`mix` is "small" for the model's own, or "best" for the one with the best guarantee."""
    fair = model.fair
    if checks.choice(mix, "mix", ("small", "best")) == "best":
        from solvedgym.planners.fairness.best_mix import best_mix

        fair = best_mix(model, clock, method, solver)
    return Schedule(model, fair, method, greedy_ties=method is None)


def _solution(model: Fairness, clock: Clock, method: int | None, mix: str, solver: Any) -> Solution:
    deadline = prepare(model, clock, rotas=1)
    schedule = plan_schedule(model, clock, method, mix, solver)
    further = {"method": schedule.method, "guarantee": schedule.guarantee}
    return solution(model, schedule.policy, schedule.policy.play(deadline), fair=schedule.fair, **further)
