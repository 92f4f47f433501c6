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
        cache.results_of(model)["bounds"] = solution.lower, solution.upper
    return dataclasses.replace(solution, instance=model)


def best_return(model: Model) -> tuple[Real, Real]:
    """The default planner's bounds on the best return, found once for each model."""
    if "bounds" not in cache.results_of(model):
        solve(model)
    bounds: tuple[Real, Real] = cache.results_of(model)["bounds"]
    return bounds
