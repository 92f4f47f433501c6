"""Solving an environment, and remembering the bounds that scores are measured against."""

import dataclasses
from typing import Any

from solvedgym.core.model import Model
from solvedgym.core.solution import Solution
from solvedgym.core.types import Real
from solvedgym.evaluation.opponents import has_unknown_opponent, solve_against
from solvedgym.evaluation.play.stack import model_of
from solvedgym.planners import cache
from solvedgym.planners.dispatch import plan


def solve(env: Any, planner: str | None = None, **options: Any) -> Solution:
    """Run a built-in planner. Only the default one's bounds are remembered."""
    model = model_of(env)
    solution = (
        solve_against(env, planner, options)
        if has_unknown_opponent(model)
        else plan(model, planner, **options)
    )
    if planner is None and not options.keys() - {"progress"}:
        cache.keep_bounds(model, solution)
    return dataclasses.replace(solution, instance=model)


def best_return(model: Model) -> tuple[Real, Real]:
    """The default planner's bounds on the best return, found once for each model."""
    return _bounds(model)[:2]


def confidence(model: Model) -> float:
    """The chance that `best_return` holds."""
    return _bounds(model)[2]


def _bounds(model: Model) -> cache.Bounds:
    if (known := cache.recall_bounds(model)) is not None:
        return known
    solution = solve(model)
    return solution.lower, solution.upper, solution.confidence
