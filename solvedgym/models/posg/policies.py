"""Policies for a seat whose inner workings the rules and the planners can read."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.views import View, histories_of, stages_of

LOST, ROOT = 0, 1


class Machine(Policy):
    """A policy that is a finite machine: it starts in node ROOT and moves on each own symbol.

    Best responses to a machine need no list of its histories.
    """

    choices: Floats  # [node][action]
    horizon: int
    sizes: tuple[int, ...]  # these two as in the View that it was built for
    symbols: Array

    @abstractmethod
    def successors(self, nodes: Array, symbols: Array) -> tuple[Ints, Array, Floats]:
        """Each (position in `nodes`, next node, its chance), given the symbol there."""

    def fits(self, view: View) -> bool:
        """Whether it numbers symbols and stages as `view` does."""
        same = (self.horizon, tuple(self.sizes)) == (view.horizon, view.sizes)
        return same and not view.full and np.array_equal(self.symbols, view.symbols)

    def read(self, observations: Array) -> tuple[Ints, Ints]:
        """The stages and histories in a batch of observations."""
        _check_width(observations, 1 + self.horizon * sum(self.sizes))
        return stages_of(observations, self.horizon), histories_of(observations, self.sizes, self.symbols)


@dataclass(frozen=True, eq=False)
class Controller(Machine, tag="posg.controller"):
    """A machine whose moves are certain. Histories that cannot happen lead to the node LOST."""

    choices: Floats
    following: Array  # [node][symbol], for the nodes before the last stage
    horizon: int
    sizes: tuple[int, ...]
    symbols: Array

    @classmethod
    def of(cls, view: View, choices: Floats, following: Array) -> Self:
        """From nodes numbered from 0, the root, with -1 where a symbol cannot happen."""
        uniform = np.full((1, view.actions), 1 / view.actions)
        stuck = np.zeros((1, len(view.symbols)), dtype=np.int32)
        following = np.concatenate([stuck, following + 1], dtype=np.int32)
        return cls(np.concatenate([uniform, choices]), following, view.horizon, view.sizes, view.symbols)

    @classmethod
    def uniform(cls, view: View) -> Self:
        choices = np.full((1, view.actions), 1 / view.actions)
        return cls.of(view, choices, np.zeros((1, len(view.symbols)), dtype=np.int32))

    def successors(self, nodes: Array, symbols: Array) -> tuple[Ints, Array, Floats]:
        return np.arange(len(nodes)), self.following[nodes, symbols].astype(np.int64), np.ones(len(nodes))

    def probabilities(self, observations: Array) -> Floats:
        stages, histories = self.read(observations)
        nodes = np.full(len(stages), ROOT)
        for stage in range(stages.max(initial=0)):
            going = np.flatnonzero(stages > stage)
            symbols = histories[going, stage]
            nodes[going] = np.where(symbols < 0, LOST, self.following[nodes[going], symbols])
        return self.choices.take(nodes, axis=0)


@dataclass(frozen=True, eq=False)
class StatePolicy(Policy, tag="posg.state-policy"):
    """A policy for full information."""

    choices: Floats  # [stage][state][action]

    def fits(self, view: View) -> bool:
        return view.full and self.choices.shape == (view.horizon, view.states, view.actions)

    def probabilities(self, observations: Array) -> Floats:
        horizon, states, _ = self.choices.shape
        _check_width(observations, 1 + states)
        chosen: Floats = self.choices[stages_of(observations, horizon), observations[:, 1:].argmax(axis=1)]
        return chosen


def _check_width(observations: Array, width: int) -> None:
    if observations.shape[1] != width:
        raise InvalidModel(
            f"The policy was solved for observations of {width} numbers, but these have "
            f"{observations.shape[1]}. Use the horizon, information and seat that it was solved for."
        )
