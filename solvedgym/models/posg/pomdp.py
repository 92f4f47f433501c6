"""A POMDP: a game whose second player has one action and observes nothing."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.models.posg.game import distributions
from solvedgym.models.posg.model import ZeroSumPOSG


@dataclass(frozen=True, eq=False, repr=False)
class POMDP(ZeroSumPOSG, tag="posg.pomdp"):
    """Its fields are the game's. Its data, which `from_data` takes, are the keywords of POMDP-v0."""

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        rest = dict(data)
        rewards = checks.floats(rest.pop("rewards"), "rewards", ("state", "action"))
        states, actions = rewards.shape
        transitions = checks.floats(rest.pop("transitions"), "transitions", ("state", "action", "next state"))
        seen = checks.floats(
            rest.pop("observations"), "observations", ("action", "next state", "observation")
        )
        distributions(transitions, "transitions", (states, actions, states), 1)
        distributions(seen, "observations", (actions, states, seen.shape[2]), 1)
        for field, count in (("action_names", actions), ("observation_names", seen.shape[2])):
            rest[field] = checks.names(rest.get(field), field, count), ("none",)
        return cls(
            _start(rest.pop("start", None), states),
            transitions[:, :, None],
            seen[:, None, :, :, None],
            rewards[..., None],
            opponent="uniform",
            **rest,
        )

    def to_data(self) -> dict[str, Any]:
        return {
            "transitions": self.transitions[:, :, 0],
            "observations": self.observations[:, 0, :, :, 0],
            "rewards": self.rewards[..., 0],
            "start": self.start,
            "horizon": self.horizon,
            "discount": self.discount,
            "state_names": self.state_names,
            "action_names": self.action_names[0],
            "observation_names": self.observation_names[0],
        }

    def __repr__(self) -> str:
        sizes = (
            f"{len(self.start)} states, {self.actions[0]} actions, {self.observations.shape[-2]} observations"
        )
        return f"POMDP({sizes}, horizon={self.horizon}, discount={self.discount})"


def _start(start: Any, states: int) -> Any:
    if start is None:
        return np.full(states, 1 / states)
    if np.iterable(start):
        return start
    if (state := checks.whole(start, "start")) >= states:
        raise InvalidModel(f"start must be a state from 0 to {states - 1} or a distribution, not {state}.")
    return np.arange(states) == state


def tiger() -> dict[str, Any]:
    """Kaelbling, Littman and Cassandra, "Planning and Acting in Partially Observable Stochastic Domains"."""
    anew = np.full((2, 2), 0.5)
    return {
        "transitions": np.stack([np.eye(2), anew, anew], axis=1),
        "observations": np.stack([[[0.85, 0.15], [0.15, 0.85]], anew, anew]),
        "rewards": [[-1, -100, 10], [-1, 10, -100]],
        "state_names": ("tiger-left", "tiger-right"),
        "action_names": ("listen", "open-left", "open-right"),
        "observation_names": ("hear-left", "hear-right"),
    }
