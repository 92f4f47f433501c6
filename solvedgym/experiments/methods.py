"""The agents and planners of an experiment, checked before anything runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from solvedgym.agents import factories, named
from solvedgym.agents.imported import imported, is_reference
from solvedgym.experiments.entries import Listed, described, distinct_names, listed
from solvedgym.experiments.fingerprint import fingerprint
from solvedgym.experiments.records import PLANNER, Method
from solvedgym.models.errors import InvalidModel, unknown
from solvedgym.models.model import Model
from solvedgym.planners import dispatch


class Recipe(NamedTuple):
    """What a worker needs to run a method."""

    subject: Any  # the name of an agent or a planner, a factory, or None for the default planner
    options: dict[str, Any]


def methods(
    agents: Any, planners: Any, models: Mapping[str, Model], seeds: tuple[int, ...], folder: Path
) -> list[tuple[Method, Recipe]]:
    """The default planner, the planners, the agents, and random play, which scores are normalised by."""
    everywhere = tuple(models)
    found = [_method(PLANNER, "planner", "default", Recipe(None, {}), everywhere, seeds[:1])]
    entries = listed(planners, "planners", "planner")
    places = [_planned_by(entry, models) for entry in entries]
    names = distinct_names(entries, "planners", (PLANNER, named.RANDOM))
    for name, (_, planner, options), envs in zip(names, entries, places, strict=True):
        found.append(_method(name, "planner", planner, Recipe(planner, options), envs, seeds[:1]))

    given = listed(agents, "agents", "agent")
    entries = [entry for entry in given if not _is_random(entry)]
    recipes = [_recipe(entry, folder) for entry in entries]
    sources = [entry._replace(subject=_source(entry.subject)) for entry in entries]
    names = distinct_names(sources, "agents", (PLANNER, named.RANDOM, *names))
    for name, source, recipe in zip(names, sources, recipes, strict=True):
        found.append(_method(name, "agent", source.subject, recipe, _played_by(recipe, models), seeds))
    repeats = seeds if len(given) > len(entries) else seeds[:1]
    return [
        *found,
        _method(named.RANDOM, "agent", named.RANDOM, Recipe(named.RANDOM, {}), everywhere, repeats),
    ]


def _method(
    name: str, kind: str, source: str, recipe: Recipe, envs: tuple[str, ...], seeds: tuple[int, ...]
) -> tuple[Method, Recipe]:
    content = fingerprint([recipe.subject, sorted(recipe.options.items())])
    return Method(name, kind, source, described(recipe.options), content, envs, seeds), recipe


def _planned_by(entry: Listed, models: Mapping[str, Model]) -> tuple[str, ...]:
    """The environments that have this planner."""
    known = {name: dispatch.planner_names(model) for name, model in models.items()}
    envs = tuple(name for name in models if entry.subject in known[name])
    if not envs:
        raise unknown("planner", entry.subject, dict.fromkeys(sum(known.values(), ())))
    for name in envs:
        dispatch.check_options(models[name], entry.subject, entry.options)
    return envs


def _played_by(recipe: Recipe, models: Mapping[str, Model]) -> tuple[str, ...]:
    envs = tuple(
        name for name in models if callable(recipe.subject) or named.plays(recipe.subject, models[name])
    )
    if not envs:
        raise InvalidModel(f"The agent {recipe.subject!r} needs a zero-sum game. Add one, or leave it out.")
    return envs


def _is_random(entry: Listed) -> bool:
    return entry.subject == named.RANDOM and entry.name in (None, named.RANDOM) and not entry.options


def _recipe(entry: Listed, folder: Path) -> Recipe:
    _, agent, options = entry
    if isinstance(agent, str) and not is_reference(agent):
        named.check(agent, options)
    else:
        agent = imported(agent, folder) if isinstance(agent, str) else agent
        factories.check(agent, options)
    return Recipe(agent, options)


def _source(agent: Any) -> str:
    if isinstance(agent, str):
        return agent
    return str(getattr(getattr(agent, "func", agent), "__name__", type(agent).__name__)).strip("<>")
