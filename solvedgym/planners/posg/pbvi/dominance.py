"""The exact dominance test of Escudie et al., Appendix D.1: a mixed-integer program."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.types import Floats
from solvedgym.solvers.integer import IntegerProgram
from solvedgym.solvers.matrix_games import equilibria

_NODES = 500  # of branch and bound; counting these, not seconds, gives every run the same answer
_DOMINATED = 1e-6  # the solver's tolerance
_PICKS, _ENTRIES = 400, 10**5  # binary variables, and coefficients; a larger program seldom ends
_PROMISING = 30  # beliefs for each rival

Verdict = Literal["dropped", "needed", "undecided"]


class Advantage(NamedTuple):
    bound: float  # exact if the search ends
    occupancy: Floats | None  # the best found, as [slice][own history and state]


def judge(collection: Floats, rivals: Sequence[Floats], leads: Floats, slices: int, clock: Clock) -> Verdict:
    """Whether some occupancy needs the collection. It `leads` by so much at some [belief][rival].

    Any mixture of `slices` beliefs is an occupancy, so a matrix game finds most of those that need it. Its
    dual names the rivals that matter. The program begins with them, and takes in others as they are needed.
    """
    scores = np.column_stack([leads, leads.min(axis=1), leads.mean(axis=1)])
    promising = np.unique(np.argsort(-scores, axis=0, kind="stable")[:_PROMISING])
    _, (mixture,), (weights,) = equilibria(leads[None, promising], clock)
    chosen = np.flatnonzero(weights).tolist()
    while (mixture @ leads[promising]).min() > _DOMINATED:
        if np.count_nonzero(mixture) <= slices:
            return "needed"
        promising = np.delete(promising, np.where(mixture > 0, mixture, np.inf).argmin())
        mixture = equilibria(leads[None, promising], clock)[1][0]
    while not clock.expired:
        used = min(slices, len(chosen))  # a basic solution has no more slices than rivals
        picks = used * sum(len(rivals[each]) for each in chosen)
        if picks > _PICKS or picks * collection.shape[1] > _ENTRIES:
            break
        bound, occupancy = advantage(collection, [rivals[each] for each in chosen], used, clock)
        if bound <= _DOMINATED:
            return "dropped"
        if occupancy is None:
            break
        own, *theirs = ((occupancy @ each.T).min(axis=1).sum() for each in (collection, *rivals))
        if own - max(theirs) > _DOMINATED:
            return "needed"
        if (best := int(np.argmax(theirs))) in chosen:
            break
        chosen.append(best)
    return "undecided"


def advantage(collection: Floats, rivals: Sequence[Floats], slices: int, clock: Clock) -> Advantage:
    """How far the collection beats all its rivals at any occupancy.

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
    found = program.maximize({margin: 1}, clock, nodes=_NODES)
    return Advantage(found.bound, None if found.point is None else np.array(found.point)[occupancy].clip(0))
