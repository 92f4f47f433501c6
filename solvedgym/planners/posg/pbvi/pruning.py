"""Bounded pruning (Escudie et al., Algorithm 2), and dropping nodes that no collection needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.types import Floats, Ints
from solvedgym.planners.posg.pbvi.stages import Stage

_TIE = 1e-12
_BELIEFS = 500  # random ones, for the exact test to try first


class Pruned(NamedTuple):
    witnesses: Ints  # for each collection that is best somewhere, the latest point where it is
    replies: Ints  # those that give a kept collection its value at some point
    verdicts: list[str]  # of the exact test


def prune_collections(stage: Stage, points: Sequence[Floats], exact: Clock | None) -> Pruned:
    """Drop the collections that are best at no point; with a clock, only if the exact test agrees."""
    values, replies = zip(*map(stage.values, points), strict=True)
    # Among equals the latest wins, so that equal collections do not each keep a point.
    best = np.array([np.flatnonzero(each >= each.max() - _TIE)[-1] for each in values])
    kept, latest = np.unique(best[::-1], return_index=True)
    verdicts = {} if exact is None else _verdicts(stage, kept, points[0].shape[1], exact)
    kept = np.array(sorted([*kept, *(number for number, word in verdicts.items() if word != "dropped")]))
    stage.collections = stage.collections[kept]
    return Pruned(
        len(best) - 1 - latest, np.unique([each[kept] for each in replies]), list(verdicts.values())
    )


def _verdicts(stage: Stage, winners: Ints, slices: int, clock: Clock) -> dict[int, str]:
    """The exact test's word on each collection that is not among `winners`."""
    from solvedgym.planners.posg.pbvi.dominance import judge  # loads PuLP

    def vectors(nodes: Ints) -> Floats:
        """Without those that lie above another, and so are never the smallest."""
        deadline.check()
        held = np.unique(stage.vectors[nodes].transpose(1, 0, 2).reshape(len(stage.replies), -1), axis=0)
        return np.compress([(held <= each).all(axis=1).sum() == 1 for each in held], held, axis=0)

    kept = dict(enumerate(map(vectors, stage.collections)))
    size = kept[0].shape[1]
    beliefs = np.random.default_rng(0).dirichlet(np.full(size, 2 / size), _BELIEFS)
    # Each collection's worth at every single history and state, and then at those beliefs.
    worths = np.array([np.append(each.min(axis=0), (each @ beliefs.T).min(axis=0)) for each in kept.values()])
    verdicts: dict[int, str] = {}
    for number in sorted(set(kept) - set(winners.tolist())):
        deadline.check()
        rivals = [other for other in kept if other != number]
        leads = (worths[number] - worths[rivals]).T
        verdicts[number] = judge(kept[number], [kept[other] for other in rivals], leads, slices, clock)
        if verdicts[number] == "dropped":
            del kept[number]
    return verdicts


def forget_unused(stages: Sequence[Stage], replies: Sequence[Ints]) -> None:
    """Keep the nodes that some collection reaches, and these replies with those that they lead to."""
    kept = []
    reached = answered = np.zeros(0, dtype=np.int64)
    for stage, needed in zip(stages, replies, strict=True):
        nodes = np.union1d(stage.collections, reached)
        answers = np.union1d(np.union1d(needed, answered), np.arange(stage.dynamics.rewards.shape[2]))
        kept.append((nodes, answers))
        onward = stage.replies[answers, 1:]
        reached, answered = stage.links(nodes).targets, onward[onward >= 0]
    for stage, own, later in zip(stages, kept, [*kept[1:], (reached, answered)], strict=True):
        stage.keep(*own, *later)
