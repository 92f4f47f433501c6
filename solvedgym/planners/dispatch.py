"""Find a model's planner in its family's declaration, check its options and run it."""

import contextlib
import dataclasses
import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any

from solvedgym.core import checks
from solvedgym.core.clock import Clock, Progress
from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.families import Planner, family_of
from solvedgym.core.lazy import loaded
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution

# Any planner accepts these. One that has no use for them, being exact or not random, goes without.
_SHARED = ("gap", "epsilon", "seed")


def planner_names(model: Model) -> tuple[str, ...]:
    """The planners for a model, the default first."""
    return tuple(_planners(model))


def _planners(model: Model) -> Mapping[str, Planner]:
    return next(
        table for kind, table in family_of(model).planners.items() if isinstance(model.planned(), kind)
    )


def plan(
    model: Model,
    /,
    planner: str | None = None,
    *,
    time_limit: float | None = None,
    progress: bool | Progress | None = False,
    **options: Any,
) -> Solution:
    """Run a planner from the start, with a clock of its own."""
    names = planner_names(model)
    name = names[0] if planner is None else checks.choice(planner, "planner", names)
    _load(model, name)  # so that importing it counts against neither the limit nor `seconds`
    with _reporter(name, progress) as reporter:
        clock = Clock(_time_limit(time_limit), reporter)
        solution = run(model, name, clock, **options)
    return dataclasses.replace(
        solution,
        policy=model.playable(solution.policy),
        policies={agent: model.playable(policy) for agent, policy in solution.policies.items()},
        seconds=clock.seconds,
        history=tuple(clock.history),
    )


def run(model: Model, name: str, clock: Clock, /, **options: Any) -> Solution:
    """Run a planner on a clock that is already going. This is how `auto` hands over."""
    solution = _load(model, name)(model.planned(), clock, **check_options(model, name, options))
    return dataclasses.replace(solution, planner=solution.planner or name)


def check_options(model: Model, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options to pass to a planner, checked."""
    if not options:
        return {}
    parameters = inspect.signature(_load(model, name)).parameters.values()
    own = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    passed = {}
    for key, value in options.items():
        if key == "time_limit":
            _time_limit(value)
        elif key in _SHARED:
            if value is not None:
                value = checks.whole(value, key) if key == "seed" else _not_negative(value, key)
                passed.update({key: value} if key in own or takes_any else {})
        elif key in own or takes_any:
            passed[key] = value
        else:
            known = dict.fromkeys([*own, *_SHARED, "time_limit", "progress"])
            raise unknown(f"option of planner {name!r}:", key, known)
    return passed


def _time_limit(value: Any) -> float | None:
    endless = value is None or (isinstance(value, float) and value == math.inf)
    return None if endless else _not_negative(value, "time_limit")


def _load(model: Model, name: str) -> Planner:
    return loaded(_planners(model)[name])


def _not_negative(value: object, field: str) -> float:
    number = checks.rational(value, field)
    if number < 0:
        raise InvalidModel(f"{field} must be at least 0, not {shown(value)}.")
    return float(number)


@contextlib.contextmanager
def _reporter(name: str, progress: bool | Progress | None) -> Iterator[Progress | None]:
    if callable(progress):
        yield progress
    elif progress is not None and checks.flag(progress, "progress"):
        from rich.console import Console

        console = Console(stderr=True, markup=False, highlight=False)
        with console.status(f"Planning with {name}") as status:
            # A log or a pipe has no line to rewrite.
            show = status.update if console.is_terminal else console.print
            yield lambda seconds, lower, upper: show(f"{name}: [{lower:.6g}, {upper:.6g}] at {seconds:.1f} s")
    else:
        yield None
