"""The agents and planners of an experiment, checked before anything runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from solvedgym.agents import factories, named
from solvedgym.agents.imported import imported, is_reference
from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, unknown
from solvedgym.core.model import Model
from solvedgym.evaluation.solve import name_of, options_for
from solvedgym.experiments.entries import Entry, json_options, parse_entries, unique_names
from solvedgym.experiments.fingerprint import code_and_values, fingerprint
from solvedgym.experiments.records import PLANNER, Method
from solvedgym.planners import dispatch


class MethodSpec(NamedTuple):
    """What a worker needs to run a method."""

    subject: Any  # the name of an agent or a planner, a factory, or None for the default planner
    options: dict[str, Any]


def methods(
    agents: Any, planners: Any, models: Mapping[str, Model], seeds: tuple[int, ...], folder: Path
) -> list[tuple[Method, MethodSpec]]:
    """The default planner, the planners, the agents, and random play, which scores are normalised by."""
    everywhere = tuple(models)
    found = [_method(PLANNER, "planner", "default", MethodSpec(None, {}), everywhere, seeds[:1])]
    entries = parse_entries(planners, "planners", "planner")
    sources = [entry._replace(subject=_source(entry.subject)) for entry in entries]
    names = unique_names(sources, "planners", (PLANNER, named.RANDOM))
    for name, source, (_, planner, options) in zip(names, sources, entries, strict=True):
        planner = imported(planner, folder) if isinstance(planner, str) and is_reference(planner) else planner
        spec = MethodSpec(planner, options)
        found.append(
            _method(name, "planner", source.subject, spec, _envs_with_planner(spec, models), seeds[:1])
        )

    given = parse_entries(agents, "agents", "agent")
    entries = [entry for entry in given if not _is_random(entry)]
    places = [_chosen_envs(entry.options.pop("only_on", everywhere), models) for entry in entries]
    specs = [_spec(entry, folder) for entry in entries]
    sources = [entry._replace(subject=_source(entry.subject)) for entry in entries]
    names = unique_names(sources, "agents", (PLANNER, named.RANDOM, *names))
    for name, source, spec, place in zip(names, sources, specs, places, strict=True):
        found.append(_method(name, "agent", source.subject, spec, _envs_for_agent(spec, place), seeds))
    repeats = seeds if len(given) > len(entries) else seeds[:1]
    return [
        *found,
        _method(named.RANDOM, "agent", named.RANDOM, MethodSpec(named.RANDOM, {}), everywhere, repeats),
    ]


def _method(
    name: str, kind: str, source: str, spec: MethodSpec, envs: tuple[str, ...], seeds: tuple[int, ...]
) -> tuple[Method, MethodSpec]:
    content = [spec.subject, sorted(spec.options.items())]
    options, digests = json_options(spec.options), code_and_values(content)
    return Method(name, kind, source, options, fingerprint(content), envs, seeds, *digests), spec


def _envs_with_planner(entry: MethodSpec, models: Mapping[str, Model]) -> tuple[str, ...]:
    """The environments that have this planner. A user's function runs on all."""
    if callable(entry.subject):
        options_for(entry.subject, entry.options)
        return tuple(models)
    known = {name: dispatch.planner_names(model) for name, model in models.items()}
    envs = tuple(name for name in models if entry.subject in known[name])
    if not envs:
        raise unknown("planner", entry.subject, dict.fromkeys(sum(known.values(), ())))
    for name in envs:
        dispatch.check_options(models[name], entry.subject, entry.options)
    return envs


def _chosen_envs(given: Any, models: Mapping[str, Model]) -> dict[str, Model]:
    """The environments that an agent's `only_on` names."""
    names = [given] if isinstance(given, str) else checks.items(given, "only_on")
    if not names:
        raise InvalidModel("only_on is empty. Name at least one environment, or leave it out.")
    for name in names:
        if not isinstance(name, str) or name not in models:
            raise unknown("environment in only_on:", name, models)
    return {name: model for name, model in models.items() if name in names}


def _envs_for_agent(spec: MethodSpec, models: Mapping[str, Model]) -> tuple[str, ...]:
    envs = tuple(name for name in models if callable(spec.subject) or named.plays(spec.subject, models[name]))
    if not envs:
        raise InvalidModel(
            f"The agent {spec.subject!r} needs {named.needs(spec.subject)}. Add one, or leave it out."
        )
    return envs


def _is_random(entry: Entry) -> bool:
    return entry.subject == named.RANDOM and entry.name in (None, named.RANDOM) and not entry.options


def _spec(entry: Entry, folder: Path) -> MethodSpec:
    _, agent, options = entry
    if isinstance(agent, str) and not is_reference(agent):
        named.check(agent, options)
    else:
        agent = imported(agent, folder) if isinstance(agent, str) else agent
        factories.check(agent, options)
    return MethodSpec(agent, options)


def _source(agent: Any) -> str:
    return agent if isinstance(agent, str) else name_of(agent)
