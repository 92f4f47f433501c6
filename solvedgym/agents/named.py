"""The agents that have a name. None of their libraries is imported until one is used."""

import inspect
import math
import numbers
from collections.abc import Mapping
from typing import Any

from solvedgym.agents import extras
from solvedgym.agents.arena import Arena
from solvedgym.agents.mmd import learner as mmd
from solvedgym.agents.q_learning import q_learning
from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.models.posg.model import ZeroSumPOSG

RANDOM = "random"
FOR_BANDITS = ("thompson", "ucb", "bayes-ucb")

#: Each agent, and the library that it needs.
AGENTS = {
    "ppo": "stable_baselines3",
    "a2c": "stable_baselines3",
    "dqn": "stable_baselines3",
    "maskable-ppo": "sb3_contrib",
    "recurrent-ppo": "sb3_contrib",
    "self-play": "stable_baselines3",
    "mmd": None,
    "q-learning": None,
    **dict.fromkeys(FOR_BANDITS),
    RANDOM: None,
}
# The options that this library computes with, from 0 to these bounds. The learners' libraries check the rest.
_LARGEST = {
    "q-learning": {"final_epsilon": 1.0, "decay": 1.0},
    "self-play": {"learning_rate": math.inf, "ent_coef": math.inf},
    "mmd": dict.fromkeys(("learning_rate", "ent_coef", "final_ent_coef", "kl_coef", "exploration"), math.inf)
    | {"magnet_rate": 1.0, "gae_lambda": 1.0},
}


def check(name: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown agent, a bad option, or an agent whose library is missing."""
    if name not in AGENTS:
        if ":" in name or name.endswith(".py"):
            remedy = "Write module:name, such as agents.mine:make for make in agents/mine.py."
            raise InvalidModel(f"The agent {shown(name)} does not name a function. {remedy}")
        raise unknown("agent", name, AGENTS)
    if library := AGENTS[name]:
        extras.require(library, f"The agent {name!r}")
    for key, value in options.items():
        if key not in (known := _option_names(name)):
            raise unknown(f"option of agent {name!r}:", key, known)
        if key == "n_envs":
            checks.whole(value, f"n_envs of agent {name!r}", 1)
        largest = _LARGEST.get(name, {}).get(key)
        if largest and not (isinstance(value, numbers.Real) and 0 <= float(value) <= largest):
            wanted = "from 0 to 1" if largest == 1 else "that is not negative"
            raise InvalidModel(f"{key} of agent {name!r} must be a number {wanted}, not {shown(value)}.")


def _option_names(name: str) -> list[str]:
    if name == "mmd":
        return list(inspect.signature(mmd.Options).parameters)
    if AGENTS[name] is None:
        return [] if name in (RANDOM, *FOR_BANDITS) else list(inspect.signature(q_learning).parameters)[1:]
    from solvedgym.agents import baselines

    return baselines.option_names("ppo" if name == "self-play" else name)


def needs(name: str) -> str:
    """What an agent plays, for one that does not play everything."""
    return "BernoulliBandit-v0" if name in FOR_BANDITS else "a zero-sum game"


def bandit_policy(name: str, model: Model) -> Policy:
    """One of the agents `FOR_BANDITS`."""
    from solvedgym.agents.bandits import BaselinePolicy

    if not isinstance(plain := model.planned(), BernoulliBandit):
        raise InvalidModel(f"The agent {name!r} plays only {needs(name)}.")
    return model.playable(BaselinePolicy(plain, name))


def plays(name: str, model: Model) -> bool:
    if name in FOR_BANDITS:
        return isinstance(model.planned(), BernoulliBandit)
    return name not in ("self-play", "mmd") or type(model) is ZeroSumPOSG


def build(name: str, arena: Arena, /, **options: Any) -> Any:
    """A learner in one of the forms that `training.train` takes."""
    if name == RANDOM:
        return UniformPolicy(arena.model.process().actions)
    if name == "mmd":
        return mmd.mmd(arena, **options)
    if name in FOR_BANDITS:
        return bandit_policy(name, arena.model)
    if name == "q-learning":
        return q_learning(arena, **options)
    from solvedgym.agents import baselines, self_play

    if name == "self-play":
        return self_play.self_play(arena, **options)
    return baselines.build(name, arena, **options)
