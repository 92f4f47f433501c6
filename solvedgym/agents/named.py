"""The agents that have a name. None of their libraries is imported until one is used."""

import inspect
from collections.abc import Iterable
from typing import Any

from solvedgym.agents import extras
from solvedgym.agents.arena import Arena
from solvedgym.agents.q_learning import q_learning
from solvedgym.models.errors import unknown
from solvedgym.models.model import Model
from solvedgym.models.policy import UniformPolicy
from solvedgym.models.posg.model import ZeroSumPOSG

RANDOM = "random"

#: Each agent, and the library that it needs.
AGENTS = {
    "ppo": "stable_baselines3",
    "a2c": "stable_baselines3",
    "dqn": "stable_baselines3",
    "maskable-ppo": "sb3_contrib",
    "recurrent-ppo": "sb3_contrib",
    "self-play": "stable_baselines3",
    "q-learning": None,
    RANDOM: None,
}


def check(name: str, options: Iterable[str]) -> None:
    """Refuse an unknown agent or option, or an agent whose library is missing."""
    if name not in AGENTS:
        raise unknown("agent", name, AGENTS)
    if library := AGENTS[name]:
        extras.require(library, f"The agent {name!r}")
    for key in options:
        if key not in (known := _option_names(name)):
            raise unknown(f"option of agent {name!r}:", key, known)


def _option_names(name: str) -> list[str]:
    if AGENTS[name] is None:
        return [] if name == RANDOM else list(inspect.signature(q_learning).parameters)[1:]
    from solvedgym.agents import baselines

    return baselines.option_names("ppo" if name == "self-play" else name)


def plays(name: str, model: Model) -> bool:
    return name != "self-play" or isinstance(model, ZeroSumPOSG)


def build(name: str, arena: Arena, /, **options: Any) -> Any:
    """A learner in one of the forms that `training.train` takes."""
    if name == RANDOM:
        return UniformPolicy(arena.model.process().actions)
    if name == "q-learning":
        return q_learning(arena, **options)
    from solvedgym.agents import baselines, self_play

    if name == "self-play":
        return self_play.self_play(arena, **options)
    return baselines.build(name, arena, **options)
