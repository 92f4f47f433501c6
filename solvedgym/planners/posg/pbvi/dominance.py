"""The exact dominance test of Escudie et al., Appendix D.1: a mixed-integer program."""

import math
from collections.abc import Sequence

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.types import Floats
from solvedgym.solvers.integer import IntegerProgram

_NODES = 500  # of branch and bound; counting these, not seconds, gives every run the same answer


def advantage(collection: Floats, rivals: Sequence[Floats], slices: int, clock: Clock) -> float:
    """A bound on how far the collection beats all its rivals at any occupancy; exact if the search ends.

    Collections are [vector][own history and state], and the opponent has `slices` histories.
    """
    program = IntegerProgram()
    margin = program.variable(-math.inf, integer=False)
    occupancy = [[program.variable(integer=False) for _ in collection[0]] for _ in range(slices)]
    program.constrain({entry: 1 for entries in occupancy for entry in entries}, 1, 1)

    def excess(worth: int, entries: list[int], vector: Floats) -> dict[int, float]:
        return {worth: 1.0, **dict(zip(entries, (-vector).tolist(), strict=True))}

    own = [program.variable(-math.inf, integer=False) for _ in occupancy]
    for worth, entries in zip(own, occupancy, strict=True):
        for vector in collection:
            program.constrain(excess(worth, entries, vector), upper=0)
    for rival in rivals:
        theirs = [program.variable(-math.inf, integer=False) for _ in occupancy]
        program.constrain({margin: 1, **dict.fromkeys(own, -1), **dict.fromkeys(theirs, 1)}, upper=0)
        # A rival's worth is at least that of the one vector that is picked at each slice.
        slacks = np.max(rival - rival.min(axis=0), axis=1).tolist()
        for worth, entries in zip(theirs, occupancy, strict=True):
            picks = [program.variable(0, 1) for _ in rival]
            program.constrain(dict.fromkeys(picks, 1), 1, 1)
            for pick, vector, slack in zip(picks, rival, slacks, strict=True):
                program.constrain({**excess(worth, entries, vector), pick: -slack}, lower=-slack)
    return program.maximize({margin: 1}, clock, nodes=_NODES).bound
