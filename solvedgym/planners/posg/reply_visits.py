"""Where a responder goes, and what being told is worth to it there. It guides a proof, and proves nothing."""

import numpy as np

from solvedgym.core.types import Floats
from solvedgym.planners.posg.contexts import Contexts

_STRAYING = 0.01  # the least weight of an action
_FADING, _SETTLING = 0.8, 8  # of the visits of earlier stages; and the stages past the longest context


def reply_visits(
    contexts: Contexts, shares: Floats, chances: Floats, regrets: Floats, usual: float, stages: int
) -> Floats:
    """The share of the stages in which each context is the responder's.

    `chances` are those of each context's observations, given its actions. `regrets[context][action]` is what
    the action loses against the best ones for whatever is told. A responder turns to another action once
    its own is proven more tightly, so it is taken to play all that lose little more than being told is
    worth, there and as `usual`.
    """
    worths = regrets.min(axis=1, keepdims=True)
    rules = np.exp((worths - regrets) / (usual + worths + 1e-300)) + _STRAYING
    following = contexts.following()
    moves = (rules @ shares) * chances[following] / np.maximum(chances[contexts.rests[following]], 1e-300)
    moves /= np.maximum(moves.sum(axis=1, keepdims=True), 1e-300)
    now, visits = np.zeros((2, len(contexts)))
    now[0] = 1
    for _ in range(min(stages, contexts.depth + _SETTLING)):
        now = np.bincount(following.ravel(), (now[:, None] * moves).ravel(), len(now)).astype(float)
        visits = _FADING * visits + now
    shared: Floats = visits / max(visits.sum(), 1e-300)
    return shared
