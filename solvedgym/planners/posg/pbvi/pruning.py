"""Bounded pruning (Escudie et al., Algorithm 2), and dropping nodes that no collection needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.types import Floats, Ints
from solvedgym.planners.posg.pbvi.stages import Stage

_TIE = 1e-12
_DOMINATED = 1e-6  # the solver's tolerance
_PICKS = 200  # integer variables; a larger dominance test seldom ends, and its collection stays


class Pruned(NamedTuple):
    witnesses: Ints  # for each collection that is best somewhere, the latest point where it is
    replies: Ints  # those that give a kept collection its value at some point


def prune_collections(stage: Stage, points: Sequence[Floats], exact: Clock | None) -> Pruned:
    """Drop the collections that are best at no point; with a clock, only if the exact test agrees."""
    values, replies = zip(*map(stage.values, points), strict=True)
    # Among equals the latest wins, so that equal collections do not each keep a point.
    best = np.array([np.flatnonzero(each >= each.max() - _TIE)[-1] for each in values])
    kept, latest = np.unique(best[::-1], return_index=True)
    if exact is not None:
        kept = _undominated(stage, kept, points[0].shape[1], exact)
    stage.collections = stage.collections[kept]
    return Pruned(len(best) - 1 - latest, np.unique([each[kept] for each in replies]))


def _undominated(stage: Stage, winners: Ints, slices: int, clock: Clock) -> Ints:
    from solvedgym.planners.posg.pbvi.dominance import advantage  # loads PuLP

    def vectors(nodes: Ints) -> Floats:
        return np.unique(stage.vectors[nodes].transpose(1, 0, 2).reshape(len(stage.replies), -1), axis=0)

    kept = dict(enumerate(map(vectors, stage.collections)))
    for number in sorted(set(kept) - set(winners.tolist())):
        rivals = [each for other, each in kept.items() if other != number]
        small = slices * sum(map(len, rivals)) <= _PICKS
        if small and advantage(kept[number], rivals, slices, clock) <= _DOMINATED:
            del kept[number]
    return np.array(list(kept))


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
