"""A Graph as it stands, for compiled loops that must not hold a number for each play and time."""

from typing import NamedTuple, Self

import numpy as np

from solvedgym.models.bandits.graph import FINISHED, Graph
from solvedgym.models.jit import njit
from solvedgym.models.types import Floats, Ints


class Arrays(NamedTuple):
    steps: int
    first_node: Ints
    depth: Ints
    first_play: Ints  # of each node, and one past the last
    first_outcome: Ints
    chance: Floats
    target: Ints
    duration: Ints
    reward: Floats
    first_paid: Ints
    paid: Floats

    @classmethod
    def of(cls, graph: Graph) -> Self:
        first_play = np.append(0, np.cumsum(np.bincount(graph.play_node, minlength=len(graph.depth))))
        first_play[FINISHED] = first_play[FINISHED + 1]
        outcomes = graph.chance, graph.target, graph.duration, graph.reward, graph.first_paid, graph.paid
        return cls(graph.steps, graph.first_node, graph.depth, first_play, graph.first_outcome, *outcomes)


@njit(inline="always")
def paid_within(outcome: int, left: int, first_paid: Ints, paid: Floats) -> float:
    """What an outcome pays if the budget cuts it off after `left` steps."""
    amount: float = paid[min(first_paid[outcome] + left, first_paid[outcome + 1]) - 1]
    return amount
