"""The ids, and their lazy registration with Gymnasium and PettingZoo."""

import importlib
import inspect
from typing import Any

import gymnasium as gym
import pettingzoo

from solvedgym.catalog.entry import Entry
from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, UnknownKeyword, shown, unknown
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution
from solvedgym.envs.masks import MaskInObservation, VectorMaskInObservation
from solvedgym.envs.rendering import METADATA
from solvedgym.envs.seats import with_options
from solvedgym.models.posg.model import ZeroSumPOSG

NAMESPACE = "solvedgym"
_BOTH = ("parallel", "aec")

#: Each id's module in `catalog`, and the PettingZoo interfaces that it has.
IDS: dict[str, tuple[str, tuple[str, ...]]] = {
    "Hazing-v0": ("restart", ()),
    "RestartGame-v0": ("restart", _BOTH),
    "GraphStopping-v0": ("stopping", ()),
    "AdversarialStopping-v0": ("stopping", ("aec",)),
    "Fairness-v0": ("fairness", ()),
    "FairnessVector-v0": ("fairness", ()),
    "MarkovBandit-v0": ("bandits", ()),
    "BernoulliBandit-v0": ("bandits", ()),
    "FuturisticBandit-v0": ("bandits", ()),
    "BudgetedBandit-v0": ("bandits", ()),
    "StochasticKnapsack-v0": ("bandits", ()),
    "AdversarialTiger-v0": ("posg", _BOTH),
    "CompetitiveTiger-v0": ("posg", _BOTH),
    "Recycling-v0": ("posg", _BOTH),
    "MABC-v0": ("posg", _BOTH),
    "MatchingPennies-v0": ("posg", _BOTH),
    "ZeroSumPOSG-v0": ("posg", _BOTH),
}
_VECTOR_REWARDS = {"FairnessVector-v0"}  # Gymnasium's passive checker would warn at their first step


def short_id(name: str) -> str:
    """The key in `IDS` for an id, given with or without its namespace and version."""
    short = str(name).removeprefix(f"{NAMESPACE}:").removeprefix(f"{NAMESPACE}/")
    matches = [known for known in IDS if short in (known, known.rpartition("-v")[0])]
    if not matches:
        raise unknown("environment", short, IDS)
    return matches[-1]


def entry(name: str) -> Entry:
    short = short_id(name)
    found: Entry = importlib.import_module(f"solvedgym.catalog.{IDS[short][0]}").ENTRIES[short]
    return found


def make_model(name: str, /, **keywords: Any) -> Model:
    """The model behind `gym.make(name, **keywords)`, without an environment."""
    return entry(name).model(**keywords)


def _equilibrium(game: ZeroSumPOSG) -> Solution:
    from solvedgym.catalog.posg import equilibrium

    return equilibrium(game)


def register() -> None:
    ZeroSumPOSG.solver = _equilibrium
    for name, (_, games) in IDS.items():
        full = f"{NAMESPACE}/{name}"
        gym.register(
            full,
            f"{__name__}:gym/{name}",
            vector_entry_point=f"{__name__}:vector/{name}",
            disable_env_checker=name in _VECTOR_REWARDS,
        )
        interface: Any
        for interface in games:
            pettingzoo.register(interface, full, f"{__name__}:{interface}/{name}")


class _Creator:
    """An entry point. It is named by text, so that a spec survives JSON and other processes."""

    metadata = METADATA

    def __init__(self, interface: str, name: str) -> None:
        self._interface, self._name, self._entry = interface, name, entry(name)

    def __call__(self, render_mode: str | None = None, **keywords: Any) -> Any:
        wiring = self._entry
        if self._interface == "gym":
            own = self._take(keywords)
            env = wiring.env(wiring.model(**keywords), wiring.picture, render_mode)
            return MaskInObservation(env) if _is_on(own, "mask_in_observation") else env
        if self._interface == "vector":
            if keywords.pop("max_episode_steps", None) is not None:
                raise InvalidModel('max_episode_steps needs vectorization_mode="sync".')
            own = self._take(keywords, "num_envs", "autoreset_mode")
            masked = _is_on(own, "mask_in_observation")
            batch = wiring.vector_env(
                wiring.model(**keywords), wiring.picture, render_mode=render_mode, **own
            )
            return VectorMaskInObservation(batch) if masked else batch
        shell = getattr(wiring, self._interface)
        options = [p.name for p in inspect.signature(shell).parameters.values() if p.kind is p.KEYWORD_ONLY]
        own = self._take(keywords, "equal_seats", *options)
        equal, masked = _is_on(own, "equal_seats"), _is_on(own, "mask_in_observation")
        return with_options(shell(wiring.model(**keywords), render_mode=render_mode, **own), equal, masked)

    def _take(self, keywords: dict[str, Any], *options: str) -> dict[str, Any]:
        """Remove the environment's own options from `keywords`. The rest must be the model's."""
        options += ("mask_in_observation",)
        known = (*self._entry.keywords, *options)
        for key in keywords:
            if key not in known:
                python_wording = f"{self._name} got an unexpected keyword argument {shown(key)}."
                raise UnknownKeyword(f"{python_wording} {unknown('keyword', key, known)}")
        return {key: keywords.pop(key) for key in options if key in keywords}


def _is_on(options: dict[str, Any], name: str) -> bool:
    return checks.flag(options.pop(name, False), name)


def __getattr__(attribute: str) -> _Creator:
    interface, _, name = attribute.partition("/")
    if name not in IDS:
        raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")
    return _Creator(interface, name)
