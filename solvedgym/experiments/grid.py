"""An experiment's settings, from arguments, a TOML file or a suite, as a checked grid."""

import numbers
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown, unknown
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.experiments import suites
from solvedgym.experiments.environments import build_environments
from solvedgym.experiments.methods import MethodSpec, methods
from solvedgym.experiments.published.files import Published, shipped
from solvedgym.experiments.published.joining import require_comparable
from solvedgym.experiments.records import Configuration
from solvedgym.formats.atomic import PathLike, as_path
from solvedgym.formats.text import read_text, suffix

_DEFAULTS: dict[str, Any] = {
    "envs": (),
    "agents": ("ppo",),
    "planners": (),
    "seeds": 3,
    "steps": 50_000,
    "checkpoints": 10,
    "deterministic": False,
    "episodes": None,
    "published": False,
}
_FIXED_BY_A_SUITE = ("steps", "deterministic", "episodes")
_POINT_BYTES = 2_000


@dataclass(frozen=True)
class Grid:
    configuration: Configuration
    models: Mapping[str, Model]
    specs: Mapping[str, MethodSpec]
    published: Published | None = None


def make_grid(envs: Any, **given: Any) -> Grid:
    """`envs` may be a TOML file or a suite, whose settings yield to those in `given` that are not None."""
    chosen = {key: value for key, value in given.items() if value is not None}
    if not _is_toml(envs):
        return _grid({"envs": envs, **chosen}, Path(), Path())
    stored, folder = _read(envs), as_path(envs).parent
    try:
        return _grid(stored | chosen, folder, Path() if "agents" in chosen else folder)
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{envs}: {error}") from None


def is_preset(envs: object) -> bool:
    return _is_toml(envs) or suites.named(envs) is not None


def _is_toml(envs: object) -> bool:
    return isinstance(envs, str | os.PathLike) and suffix(envs) == ".toml"


def _read(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    limits.require("memory", 100 * len(text), f"Reading {path}")
    try:
        settings = tomllib.loads(text)
    except ValueError as error:
        raise InvalidModel(f"{path} is not valid TOML: {error}.") from None
    except RecursionError:
        raise InvalidModel(f"{path} has lists nested too deeply to be read. Flatten them.") from None
    for key in settings:
        if key not in _DEFAULTS:
            raise InvalidModel(f"{path}: {unknown('key', key, _DEFAULTS)}")
    return settings


def _grid(settings: dict[str, Any], files: Path, modules: Path) -> Grid:
    suite, published = suites.named(settings.get("envs")), None
    preset = _DEFAULTS | (suites.SUITES[suite]() if suite else {})
    if checks.flag(settings.get("published", False), "published"):
        published = shipped(suite)
        preset |= {"agents": (), "planners": ()}  # they have run already
    settings = preset | settings | ({"envs": preset["envs"]} if suite else {})
    steps = checks.whole(settings["steps"], "steps", 1)
    checkpoints = checks.whole(settings["checkpoints"], "checkpoints", 1)
    deterministic = checks.flag(settings["deterministic"], "deterministic")
    episodes = None if settings["episodes"] is None else checks.whole(settings["episodes"], "episodes", 2)
    for key, value in zip(_FIXED_BY_A_SUITE, (steps, deterministic, episodes), strict=True):
        if value != preset[key] and published:
            cause = f"The published results of {suite} have {key}={preset[key]}, and yours would have {value}"
            raise InvalidModel(f"{cause}, so they cannot be compared. Leave out {key}, or published.")
        if value != preset[key]:
            suite = None  # its numbers are no longer the suite's
    envs = build_environments(settings["envs"], steps, files)
    seeds = _seeds(settings["seeds"], len(envs) * (checkpoints + 1))
    models = {env.name: model for env, model in envs}
    players = methods(settings["agents"], settings["planners"], models, seeds, modules)
    described = tuple(env for env, _ in envs), tuple(method for method, _ in players)
    configuration = Configuration(*described, checkpoints, deterministic, episodes, suite)
    if published:
        require_comparable(configuration, published)
    return Grid(configuration, models, {method.name: spec for method, spec in players}, published)


def _seeds(given: Any, points: int) -> tuple[int, ...]:
    """A count, or the seeds themselves."""
    if isinstance(given, numbers.Number | str):
        given = range(min(checks.whole(given, "seeds", 1), 2**62))
    each = given if isinstance(given, range) else checks.items(given, "seeds")
    limits.require("memory", len(each) * points * _POINT_BYTES, "A grid of that many seeds and checkpoints")
    seeds = tuple(checks.whole(seed, "Each of seeds") for seed in each)
    if not seeds or len(set(seeds)) < len(seeds) or max(seeds) >= 2**32:
        raise InvalidModel(f"seeds must be a count, or different seeds below 2**32, not {shown(given)}.")
    return seeds
