"""Policies that follow a sequence, and may deviate from it in one round."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.restart.counter import integer_dtype, read_counts
from solvedgym.models.restart.population import read_views


@dataclass(frozen=True, eq=False)
class Schedule(Policy, tag="restart.schedule"):
    """For Hazing-v0: play each action from its start, a total in the ladder's units, to the next.

    Off the planned path that is still legal, since more hazing never forbids an action.
    """

    actions: int
    starts: Sequence[int]
    played: Sequence[int]

    def probabilities(self, observations: Array) -> Floats:
        return one_hot(_scheduled(self.starts, self.played, read_counts(observations)), self.actions)


@dataclass(frozen=True, eq=False)
class Follower(Policy, tag="restart.follower"):
    """For RestartGame-v0: play what the sequence calls for, except at a (round, action) `deviation`."""

    actions: int
    deviation: tuple[int, int] | None = None

    def probabilities(self, observations: Array) -> Floats:
        _require_features(observations, self.actions + 2)
        chosen = observations[:, : self.actions].argmax(axis=1)
        if self.deviation is not None:
            chosen[read_counts(observations[:, self.actions :]) == self.deviation[0]] = self.deviation[1]
        return one_hot(chosen, self.actions)


@dataclass(frozen=True, eq=False)
class Member(Policy, tag="restart.member"):
    """For the population: as a Follower, with each run's first round, and leave when the moves differ."""

    moves: int
    starts: Sequence[int]
    played: Sequence[int]
    deviation: tuple[int, int] | None = None
    leaves_after: int | None = None  # rounds together, after which it leaves in any case

    def probabilities(self, observations: Array) -> Floats:
        _require_features(observations, 2 * self.moves + 3)
        parting, rounds, differ = read_views(observations, self.moves)
        chosen = _scheduled(self.starts, self.played, rounds)
        if self.deviation is not None:
            chosen[rounds == self.deviation[0]] = self.deviation[1]
        leaves = differ if self.leaves_after is None else differ | (rounds >= self.leaves_after)
        return one_hot(np.where(parting, self.moves + leaves, chosen), self.moves + 2)


def _scheduled(starts: Sequence[int], played: Sequence[int], counts: Array) -> Ints:
    runs = np.array(starts, dtype=integer_dtype(starts[-1])).searchsorted(counts, side="right") - 1
    chosen: Ints = np.array(played)[runs]
    return chosen


def _require_features(observations: Array, least: int) -> None:
    if observations.shape[1] < least:
        raise InvalidModel("The observation is too short for this policy. Is it for another environment?")
