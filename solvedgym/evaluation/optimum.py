"""Solving an environment, and remembering the bounds that scores are measured against."""

import contextlib
import weakref
from typing import Any

from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.model import Model
from solvedgym.models.solution import Solution
from solvedgym.models.types import Real
from solvedgym.planners.dispatch import plan

_BOUNDS: weakref.WeakKeyDictionary[Model, tuple[Real, Real]] = weakref.WeakKeyDictionary()


def model_of(env: Any) -> Model:
    """The model under a Gymnasium, vector, PettingZoo or Stable-Baselines3 environment."""
    inner = getattr(env, "unwrapped", env)
    model = env if isinstance(env, Model) else getattr(inner, "model", None)
    if isinstance(model, Model):
        return model
    if envs := getattr(inner, "envs", None):
        return _shared([model_of(each) for each in envs])
    if hasattr(inner, "get_attr"):  # its environments live in other processes
        return _shared([model_of(each) for each in inner.get_attr("unwrapped")])
    raise InvalidModel(f'env must come from gym.make("solvedgym/...") or be a model, not {shown(env)}.')


def _shared(models: list[Model]) -> Model:
    """The one model of a batch of environments."""
    from solvedgym.formats.manifest import Flattened

    digests = set()
    for model in set(models) if len(models) > 1 else ():
        with contextlib.suppress(InvalidModel):  # one that holds a function cannot be compared
            digests.add(Flattened(model).digest())
    if len(digests) > 1:
        raise InvalidModel("The environments of this batch are different problems. Give one of them.")
    return models[0]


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
    solution = plan(model, planner, **options)
    if planner is None and not options.keys() - {"progress"}:
        _BOUNDS[model] = solution.lower, solution.upper
    return solution


def best_return(model: Model) -> tuple[Real, Real]:
    """The default planner's bounds on the best return, found once for each model."""
    if model not in _BOUNDS:
        solve(model)
    return _BOUNDS[model]
