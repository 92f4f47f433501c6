"""The sampled occupancies of one stage, and the ways of play that lead to new ones."""

from collections.abc import Sequence

import numpy as np

from solvedgym.core.types import Floats

#: Trials take these in turn. Where the dual rules lead, the two players' estimates differ at least
#: as much as before, so that play carries the search; the others reach what it never tries.
PLAYS = (
    "dual",
    "between",
    "dual",
    "between",
    "reply",
    "dual",
    "between",
    "random",
    "dual",
    "between",
    "greedy",
)


class Points:
    def __init__(self) -> None:
        self.held: list[Floats] = []

    def offer(self, occupancy: Floats, distance: float) -> None:
        """Hold the occupancy if it is farther than `distance` from every held one, in the 1-norm."""
        if all(np.abs(occupancy - point).sum() > distance for point in reversed(self.held)):
            self.held.append(occupancy)

    @property
    def bytes(self) -> int:
        return sum(point.nbytes for point in self.held)


def rules_of(
    play: str, greedy: Sequence[Floats], duals: Sequence[Floats], noise: float, rng: np.random.Generator
) -> list[Floats]:
    """Each player's rule, from its own greedy rule and its rule in the dual of the other's program.

    A little `noise` reaches every history, so that each gets a best response and not an arbitrary action.
    """
    rules = list(greedy if play in ("greedy", "reply") else duals)
    player = int(rng.integers(2))
    if play == "between":
        rules = [(own + dual) / 2 for own, dual in zip(greedy, duals, strict=True)]
    elif play == "reply":
        rules[player] = duals[player]
    elif play == "random":
        histories, actions = rules[player].shape
        rules[player] = (rules[player] + rng.dirichlet(np.ones(actions), histories)) / 2
    return [(1 - noise) * rule + noise / rule.shape[1] for rule in rules]
