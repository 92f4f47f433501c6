"""A Graph as it stands, for compiled loops that must not hold a number for each play and time."""

from typing import NamedTuple, Self

from solvedgym.core.types import Floats, Ints
from solvedgym.models.bandits.graph import Graph
from solvedgym.solvers.jit import njit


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
        return cls(*(getattr(graph, field) for field in cls._fields))


@njit(inline="always")
def paid_within(outcome: int, left: int, first_paid: Ints, paid: Floats) -> float:
    """What an outcome pays if the budget cuts it off after `left` steps."""
    amount: float = paid[min(first_paid[outcome] + left, first_paid[outcome + 1]) - 1]
    return amount
