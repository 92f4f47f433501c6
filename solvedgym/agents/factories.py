"""A user's own agent: a function from an environment to a learner."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from solvedgym.agents.arena import Arena
from solvedgym.core.errors import InvalidModel, shown, unknown

_SUPPLIED = ("seed", "steps")


def check(factory: Any, options: Mapping[str, Any]) -> None:
    """Refuse a factory that cannot be called with an environment and these options."""
    if not callable(factory):
        remedy = "For a finished policy, give `lambda env: policy`."
        raise InvalidModel(
            f"An agent must be a name or a function of (env, seed), not {shown(factory)}. {remedy}"
        )
    try:
        signature = inspect.signature(factory)
    except ValueError:  # compiled code
        remedy = "Call it from a Python function of (env, seed)."
        raise InvalidModel(f"The parameters of {shown(factory)} cannot be read. {remedy}") from None
    parameters = list(signature.parameters.values())
    known = [each.name for each in parameters[1:] if each.name not in _SUPPLIED]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    for key in options:
        if key in _SUPPLIED or not (takes_any or key in known):
            raise unknown("option of the agent:", key, known)
    try:
        signature.bind(None, **_supplied(factory, 0, 0), **options)
    except TypeError as error:
        wanted = "take the environment first, and may take seed and steps"
        raise InvalidModel(f"An agent's function must {wanted}; this one is {signature}: {error}.") from None


def _supplied(factory: Callable[..., Any], seed: int, steps: int) -> dict[str, int]:
    asked = inspect.signature(factory).parameters
    return {key: value for key, value in zip(_SUPPLIED, (seed, steps), strict=True) if key in asked}


def build(factory: Callable[..., Any], arena: Arena, env: Any, /, **options: Any) -> Any:
    """Seed the environment, and call the factory with it."""
    env.reset(seed=arena.stream())
    env.action_space.seed(arena.stream(1))
    return factory(env, **_supplied(factory, arena.seed, arena.steps), **options)
