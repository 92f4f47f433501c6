"""The environments of an experiment, checked and built before anything runs."""

import os
from pathlib import Path
from typing import Any

import gymnasium as gym

from solvedgym.agents.imported import imported_id
from solvedgym.core import checks, families
from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.model import Model
from solvedgym.evaluation.play.stack import is_plain, model_of
from solvedgym.experiments import suites
from solvedgym.experiments.entries import Entry, json_options, parse_entries, unique_names
from solvedgym.experiments.fingerprint import fingerprint
from solvedgym.experiments.records import Instance
from solvedgym.formats.atomic import as_path
from solvedgym.models.keywords import make_model


def build_environments(envs: Any, steps: int, folder: Path) -> list[tuple[Instance, Model]]:
    """Each environment's description and its model. Files are relative to `folder`."""
    entries = parse_entries(envs, "envs", "id")
    if not entries:
        raise InvalidModel("envs is empty. Give at least one environment, or the name of a suite.")
    budgets = [checks.whole(entry.options.pop("steps", steps), "steps", 1) for entry in entries]
    built = [_build(entry, folder) for entry in entries]
    titles = [
        _with_default_name(entry, name, keywords)
        for entry, (name, keywords, _) in zip(entries, built, strict=True)
    ]
    return [
        (Instance(title, name, _digest(name, model), budget, json_options(keywords)), model)
        for title, (name, keywords, model), budget in zip(
            unique_names(titles, "envs"), built, budgets, strict=True
        )
    ]


def _digest(name: str, model: Model) -> str:
    """Stored experiments know the Adversarial Tiger without its built-in names, and must still resume."""
    if name == "AdversarialTiger-v0":
        data, built_in = model.to_data(), make_model(name).to_data()
        unnamed = {key: None for key in data if key.endswith("_names") and data[key] == built_in[key]}
        model = model.from_data(data | unnamed)
    return fingerprint(model)


def _build(entry: Entry, folder: Path) -> tuple[str, dict[str, Any], Model]:
    _, env, keywords = entry
    if isinstance(env, str):
        name, file = _short_id(imported_id(env, folder)), keywords.get("file")
        located = {"file": folder / as_path(file)} if isinstance(file, str | os.PathLike) else {}
        return name, keywords, make_model(name, **(keywords | located))
    if not isinstance(env, gym.Env) or (spec := env.unwrapped.spec) is None:
        wanted = "an id, a pair (id, keywords) or an environment from gym.make"
        raise InvalidModel(f"Each of envs must be {wanted}, not {shown(env)}.")
    model = model_of(env)
    if keywords or not is_plain(env):
        remedy = "Give keywords to gym.make, and wrap it in the agent's function."
        raise InvalidModel(f"{env} in envs can have neither wrappers nor more keywords. {remedy}")
    keywords = {key: value for key, value in spec.kwargs.items() if key != "render_mode"}
    return families.short_id(spec.id), keywords, model


def _short_id(name: str) -> str:
    if suites.named(name):
        raise InvalidModel(
            f"The suite {name!r} is a whole list of environments. Give it alone, not in a list."
        )
    try:
        return families.short_id(name)
    except InvalidModel:
        if name in gym.registry:
            raise InvalidModel(
                f"{name} is not solvedgym's, and an experiment takes only its ids and sg.register's. "
                "If it has a table P, score agents on it with sg.evaluate."
            ) from None
        raise unknown("environment or suite", name, [*families.ids(), *suites.LATEST]) from None


def _with_default_name(entry: Entry, name: str, keywords: dict[str, Any]) -> Entry:
    rest = dict(keywords)
    file = rest.pop("file", None)
    return Entry(entry.name, name if file is None else Path(file).name, rest)
