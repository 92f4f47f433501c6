"""Long-term fairness: fair shares, endless schedules, and named tables.

A named table is a dict of keywords for `Fairness-v0`. Examples, theorems and sections are those of Balan,
Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses".
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import Family, Id
from solvedgym.core.lazy import lazy_imports, loaded
from solvedgym.core.model import Model

__all__ = [
    "greedy_trap",
    "irrational",
    "leximin",
    "partition",
    "random_table",
    "schedule",
    "teaching",
]

with lazy_imports(globals()):
    from solvedgym.envs.fairness import ids, picture
    from solvedgym.envs.fairness.vector_reward import VectorRewardBatch, VectorRewardEnv
    from solvedgym.evaluation.play.stack import model_of
    from solvedgym.models.fairness import files, model, words
    from solvedgym.models.fairness.instances import greedy_trap, irrational, partition, random_table, teaching
    from solvedgym.models.fairness.ledger import Ledger
    from solvedgym.models.fairness.model import Fairness
    from solvedgym.planners.fairness import (
        auto,
        exact,
        expected_utility,
        frequency,
        greedy,
        leximin_risk,
        lottery,
    )
    from solvedgym.planners.fairness.action_values import action_values
    from solvedgym.planners.fairness.frequency import METHODS, endless
    from solvedgym.planners.fairness.policies import FrequencyPolicy, GreedyPolicy, LotteryPolicy, RotaPolicy
    from solvedgym.planners.fairness.quick_return import quick_return
    from solvedgym.planners.fairness.solutions import RotaRows
    from solvedgym.solvers.leximin.solve import Leximin

FAMILY = Family(
    "fairness",
    ids={
        "Fairness-v0": Id(ids.fairness, files.read, tables=True),
        "FairnessVector-v0": Id(
            ids.fairness_vector, files.read, tables=True, env=VectorRewardEnv, vector_env=VectorRewardBatch
        ),
    },
    planners={
        model.Fairness: {
            "auto": auto.solve,
            "exact": exact.solve,
            "frequency": frequency.solve,
            "frequency-1": frequency.solve_first,
            "frequency-2": frequency.solve_second,
            "greedy": greedy.solve,
            "lottery": lottery.solve,
            "leximin-risk": leximin_risk.solve,
            "expected-utility": expected_utility.solve,
        },
    },
    picture=picture,
    words=words,
    action_values=action_values,
    write=files.write,
    describe=files.describe,
    stored=(model.Fairness, Ledger, RotaPolicy, FrequencyPolicy, GreedyPolicy, LotteryPolicy, RotaRows),
    quick_return=quick_return,
)


def leximin(table: Any) -> Leximin:
    """The fair shares: the long-run averages that give the poorest most, then the next poorest, and so on.

    Args:
        table: Rewards as [action][beneficiary], an environment or a model.

    Returns:
        An object with `shares`, one for each beneficiary; `mix`, how often each action is played to give
        them; and `period`, the steps after which a schedule repeats. They are Fractions where exact
        arithmetic has proved them. Otherwise they are floats, and `period` is None.
    """
    return _model(table).fair


def schedule(
    table: Any, planner: str = "frequency", *, mix: str = "small", ties: str | None = None
) -> Iterator[int]:
    """Actions without end, in constant memory, whose worst risk keeps to the planner's guarantee.

    Args:
        table: Rewards as [action][beneficiary], an environment or a model. A horizon is ignored.
        planner: "frequency", "frequency-1" or "frequency-2".
        mix: "small", "best" for the fair mix with the best guarantee, or "fewest" for the fewest actions.
        ties: How to choose among actions that are due together: "first", "greedy" or "cumulative".
            By default "greedy" for "frequency", and otherwise "first".
    """
    method = loaded(METHODS)[checks.choice(planner, "planner", loaded(METHODS))]
    return endless(_model(table), method, mix, ties)


def _model(table: Any) -> Fairness:
    if not isinstance(table, Model) and not hasattr(table, "unwrapped"):
        return Fairness(table, horizon=30, relative=False)
    model = model_of(table)
    if not isinstance(model, Fairness):
        raise InvalidModel(f"table must be rewards or a Fairness environment, not a {type(model).__name__}.")
    return model
