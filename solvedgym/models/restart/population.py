"""The rules of the anonymous population: what a partner sees, and what its actions mean.

Steps alternate. In one, partners play a round. In the next, having seen each other's move, they
stay or leave. Actions are the game's moves, then "stay", then "leave".
"""

from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array, Ints
from solvedgym.models.restart.counter import Counter, read_counts
from solvedgym.models.restart.model import RestartGame

_LEAST_BITS = 4  # room for learners to find a longer convention than the planner's


class View(NamedTuple):
    """Present partnerships, each as one partner sees it. The moves count only after a round."""

    parting: bool  # whether this step is for staying or leaving
    rounds: Ints  # played together
    own: Ints  # the moves of the latest round
    others: Ints


class PopulationRules:
    def __init__(self, model: RestartGame) -> None:
        self.moves = model.actions
        self.actions = self.moves + 2
        bits = max(model.round_bits, _LEAST_BITS)
        self.most_rounds = (1 << bits) - 1  # counting stops here
        self.features = 2 * self.moves + 2 + bits
        self._counter = Counter(bits, self.most_rounds)

    def observe(self, view: View) -> Array:
        """Whether it is time to part, both latest moves (one-hot), and the count of rounds."""
        observations = np.zeros((len(view.rounds), self.features), dtype=np.float32)
        met = np.flatnonzero(view.rounds)
        observations[:, 0] = view.parting
        observations[met, 1 + view.own[met]] = 1
        observations[met, 1 + self.moves + view.others[met]] = 1
        observations[:, 1 + 2 * self.moves :] = self._counter.features(view.rounds)
        return observations

    def legal(self, parting: bool, count: int) -> Array:
        masks = np.full((count, self.actions), parting, dtype=np.int8)
        masks[:, : self.moves] = not parting
        return masks

    def move(self, actions: Ints) -> Ints:
        """The move that each action makes in a round. Staying or leaving counts as move 0."""
        return np.where(actions < self.moves, actions, 0)

    def leaves(self, actions: Ints) -> Array:
        """Whether each action ends the partnership after a round. A move counts as staying."""
        leaving: Array = actions == self.moves + 1
        return leaving


def read_views(observations: Array, moves: int) -> tuple[Array, Ints, Array]:
    """For each observation: whether it is time to part, the rounds, and whether the latest moves differ."""
    own, others = observations[:, 1 : 1 + moves], observations[:, 1 + moves : 1 + 2 * moves]
    rounds = read_counts(observations[:, 1 + 2 * moves :])
    return observations[:, 0] > 0.5, rounds, own.argmax(axis=1) != others.argmax(axis=1)
