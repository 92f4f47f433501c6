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
    """Plan for an environment, wrapped or not, or for a model.

    Args:
        planner: One of the model's planners; by default its first.
        gap: Stop once the bounds are this close.
        time_limit: Seconds after which an iterative planner returns the best it has.
        epsilon: The accuracy of an approximation scheme.
        seed: For a planner that samples.
        progress: True to show the bounds as they close, or a function of (seconds, lower, upper).
    """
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
