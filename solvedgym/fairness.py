"""Long-term fairness: fair shares, endless schedules, and named tables."""

from collections.abc import Iterator
from typing import Any

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.model import Model
from solvedgym.evaluation.play.stack import model_of
from solvedgym.models.fairness.instances import greedy_trap, irrational, partition, random_table, teaching
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.frequency import METHODS, plan_schedule
from solvedgym.solvers.leximin.solve import Leximin

__all__ = [
    "greedy_trap",
    "irrational",
    "leximin",
    "partition",
    "random_table",
    "schedule",
    "teaching",
]


def leximin(table: Any) -> Leximin:
    """The fair `shares`, a `mix` of few actions that gives them, and the `period` of its schedules.

    Args:
        table: Rewards as [action][beneficiary], an environment or a model.
    """
    return _model(table).fair


def schedule(table: Any, planner: str = "frequency", *, mix: str = "small") -> Iterator[int]:
    """Actions without end, in constant memory, whose worst risk keeps to the planner's guarantee.

    Args:
        table: Rewards as [action][beneficiary], an environment or a model. A horizon is ignored.
        planner: "frequency", "frequency-1" or "frequency-2".
        mix: "small", or "best" for the fair mix with the best guarantee.
    """
    method = METHODS[checks.choice(planner, "planner", METHODS)]
    return plan_schedule(_model(table), Clock(), method, mix, None).policy.endless()


def _model(table: Any) -> Fairness:
    if not isinstance(table, Model) and not hasattr(table, "unwrapped"):
        return Fairness(table, horizon=30, relative=False)
    model = model_of(table)
    if not isinstance(model, Fairness):
        raise InvalidModel(f"table must be rewards or a Fairness environment, not a {type(model).__name__}.")
    return model
