"""From a family's declaration to ids in Gymnasium's and PettingZoo's registries."""

import dataclasses
import functools
import inspect
import re
from typing import Any

import gymnasium as gym
import pettingzoo

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, UnknownKeyword, shown, unknown
from solvedgym.core.families import FAMILIES, NAMESPACE, Family, Id, full_id, ids
from solvedgym.core.lazy import loaded
from solvedgym.envs.masks import MaskInObservation, VectorMaskInObservation
from solvedgym.envs.rendering import METADATA
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.envs.seats import with_options
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.models.keywords import keywords_of, make_model, takes_any


def register_family(family: Family, module: dict[str, Any]) -> None:
    FAMILIES[family.name] = family
    for name, entry in family.ids.items():
        register_id(family.name, name, entry, module)


def register_id(family: str, name: str, entry: Id, module: dict[str, Any]) -> None:
    """Its entry points go into `module`, where a spec finds them by name, also from JSON."""
    FAMILIES[family] = dataclasses.replace(FAMILIES[family], ids={**FAMILIES[family].ids, name: entry})
    full, places = full_id(name), {}
    interface: Any
    for interface in ("gym", "vector", *entry.pettingzoo):
        module[f"{interface}/{name}"] = EntryPoint(interface, name, entry)
        places[interface] = f"{module['__name__']}:{interface}/{name}"
    if entry.registered_as:
        gym.registry.pop(full, None)  # a notebook's cell may be run again
    # Gymnasium's passive checker would warn at the first vector of rewards.
    unchecked = entry.env is not None
    gym.register(full, places["gym"], vector_entry_point=places["vector"], disable_env_checker=unchecked)
    for interface in entry.pettingzoo:
        pettingzoo.register(interface, full, places[interface])


def free_name(given: object) -> str:
    """A user's id as its family lists it. It must not be a built-in one, or another library's."""
    if not isinstance(given, str) or not re.fullmatch(r"([\w-]+/)?\w[\w.-]*", given):
        raise InvalidModel(f'id must be like "Inventory-v0" or "mylab/Inventory-v0", not {shown(given)}.')
    name = given.removeprefix(f"{NAMESPACE}/")
    if ids()[name].registered_as != given if name in ids() else given in gym.registry:
        raise InvalidModel(
            f"The id {shown(given)} is taken. Choose another, or put it in a namespace of yours."
        )
    return name


class EntryPoint:
    """Makes one id's environment for one interface: "gym", "vector", "parallel" or "aec"."""

    metadata = METADATA

    def __init__(self, interface: str, name: str, entry: Id) -> None:
        self._interface, self._name, self._entry = interface, name, entry

    def __call__(self, render_mode: str | None = None, **keywords: Any) -> Any:
        entry, build = self._entry, functools.partial(make_model, self._name)
        if self._interface == "gym":
            own = self._take(keywords)
            env = (entry.env or SolvedEnv)(build(**keywords), render_mode)
            return MaskInObservation(env) if _is_on(own, "mask_in_observation") else env
        if self._interface == "vector":
            if keywords.pop("max_episode_steps", None) is not None:
                raise InvalidModel('max_episode_steps needs vectorization_mode="sync".')
            own = self._take(keywords, "num_envs", "autoreset_mode")
            masked = _is_on(own, "mask_in_observation")
            batch = (entry.vector_env or SolvedVectorEnv)(build(**keywords), render_mode=render_mode, **own)
            return VectorMaskInObservation(batch) if masked else batch
        shell = loaded(getattr(entry, self._interface))
        options = [p.name for p in inspect.signature(shell).parameters.values() if p.kind is p.KEYWORD_ONLY]
        own = self._take(keywords, "equal_seats", *options)
        equal, masked = _is_on(own, "equal_seats"), _is_on(own, "mask_in_observation")
        return with_options(shell(build(**keywords), render_mode=render_mode, **own), equal, masked)

    def _take(self, keywords: dict[str, Any], *options: str) -> dict[str, Any]:
        """Remove the environment's own options from `keywords`. The rest must be the model's."""
        options += ("mask_in_observation",)
        known = (*keywords_of(self._entry), *options)
        for key in keywords:
            if key not in known and not takes_any(self._entry):
                python_wording = f"{self._name} got an unexpected keyword argument {shown(key)}."
                raise UnknownKeyword(f"{python_wording} {unknown('keyword', key, known)}")
        return {key: keywords.pop(key) for key in options if key in keywords}


def _is_on(options: dict[str, Any], name: str) -> bool:
    return checks.flag(options.pop(name, False), name)
