"""`sg.solve`: a built-in planner by name, or a user's function, whose claims are checked."""

import dataclasses
import inspect
import numbers
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from solvedgym.agents.adapters import as_policy
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution
from solvedgym.evaluation import optimum
from solvedgym.evaluation.evaluate import evaluate
from solvedgym.evaluation.play.stack import model_of

_SHARED = ("gap", "epsilon", "seed", "time_limit", "progress")
_STANDARD_ERRORS = 5


def solve(env: Any, planner: str | Callable[..., Solution] | None = None, **options: Any) -> Solution:
    """Compute the best policy that a planner can find, with bounds on the optimum.

    Planning is for the problem itself, under any wrappers. Every planner accepts the options below, and
    ignores those that it has no use for. Any other option goes to the planner alone.

    Args:
        env: An environment of this library, wrapped or not, or a model from `sg.make_model`.
        planner: The name of one of the id's planners; by default its first. Or your own function from a
            model to a Solution, whose `value` is then checked by scoring its policy.
        gap: Stop once the bounds are this close.
        time_limit: Seconds after which an iterative planner returns the best it has.
        epsilon: The accuracy of an approximation scheme.
        seed: For a planner that samples.
        progress: True to show the bounds as they close, or a function of (seconds, lower, upper).

    Returns:
        A `sg.Solution`.

    Raises:
        TooLarge: Where the problem is past a limit, or too large for a planner that you named.
    """
    if not callable(planner):
        return optimum.solve(env, planner, **options)
    model, passed, began = model_of(env), options_for(planner, options), time.perf_counter()
    claimed, seconds, name = planner(model, **passed), time.perf_counter() - began, name_of(planner)
    if not isinstance(claimed, Solution) or not all(
        isinstance(each, numbers.Real)
        for each in (claimed.value, claimed.lower, claimed.upper, claimed.stderr)
    ):
        wanted = "sg.Solution(policy, value, lower, upper), with numbers for the last three"
        raise InvalidModel(f"The planner {name} must return {wanted}, not {shown(claimed)}.")
    named = dataclasses.replace(claimed, planner=name, seconds=seconds, instance=model)
    return _checked(model, named, options.get("seed"))


def name_of(function: Any) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__)).strip("<>")


def options_for(planner: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """A function gets the options that all planners share only if it takes them."""
    signature = inspect.signature(planner)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
    unused = set() if takes_any else set(_SHARED) - signature.parameters.keys()
    passed = {key: value for key, value in options.items() if key not in unused}
    try:
        signature.bind(None, **passed)
    except TypeError as error:
        raise InvalidModel(
            f"The planner {name_of(planner)} must take a model and its options: {error}."
        ) from None
    return passed


def _checked(model: Model, claimed: Solution, seed: int | None) -> Solution:
    """The value becomes the score's, and a bound that is shown to be false becomes the default planner's."""
    score = evaluate(model, claimed.policy, seed=seed or 0)
    lower, upper = optimum.best_return(model)
    rounding = 1e-7 * max(abs(score.value), 1)
    noise = _STANDARD_ERRORS * score.stderr + rounding
    faults, bounds = [], {}
    if not abs(claimed.value - score.value) <= noise + _STANDARD_ERRORS * claimed.stderr:
        faults.append(f"a value of {float(claimed.value):.9g}, but its policy earns {score.value:.9g}")
    if not claimed.lower <= min(upper, claimed.upper) + rounding:
        faults.append(f"a lower bound of {float(claimed.lower):.9g}, which is above an upper bound")
        bounds["lower"] = lower
    if not claimed.upper >= (earned := max(float(lower) - rounding, score.value - noise)):
        faults.append(f"an upper bound of {float(claimed.upper):.9g}, but {earned:.6g} can be earned")
        bounds["upper"] = upper
    if faults:
        warnings.warn(f"The planner {claimed.planner} claims {'; and '.join(faults)}.", stacklevel=3)
    return dataclasses.replace(
        claimed,
        policy=as_policy(claimed.policy, model.process().actions, agent=model.agent),
        value=score.value,
        stderr=score.stderr,
        confidence=claimed.confidence - (1 - score.confidence) * bool(bounds),
        lower=bounds.get("lower", claimed.lower),
        upper=bounds.get("upper", claimed.upper),
        details={
            **claimed.details,
            "claimed": {key: getattr(claimed, key) for key in ("value", "lower", "upper")},
        },
    )
