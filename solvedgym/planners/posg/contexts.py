"""Windows of varying length: a tree of contexts, as in variable-order Markov models."""

import heapq
from collections.abc import Iterable

import numpy as np

from solvedgym.core.types import Floats, Ints

Context = tuple[int, ...]  # classes of symbols, the newest first
_SLOWEST_DECAY = 0.95
_DOUBT = 0.6  # in a score that is predicted from a predicted one


class Contexts:
    """A set that holds every single class, and every part of each of its contexts.

    A history's context is the longest that it ends with. They are numbered as *nodes*, depth first: the
    empty one is 0, and each is followed by those that reach further back from it.
    """

    def __init__(self, classes: int, contexts: Iterable[Context] = ()) -> None:
        self.classes = classes
        self.contexts = sorted({(), *((each,) for each in range(classes)), *contexts})
        self._nodes = {context: node for node, context in enumerate(self.contexts)}
        self.lengths = np.array([len(context) for context in self.contexts])
        self.oldest = np.array([0, *(context[-1] for context in self.contexts[1:])])
        #: The node without the oldest class.
        self.parents = np.array([self._nodes[context[:-1]] for context in self.contexts])
        #: As [node][new class]: the node that is one class longer, or -1.
        self.extended: Ints = np.full((len(self), classes), -1)
        for node, context in enumerate(self.contexts[1:], 1):
            self.extended[self._nodes[context[1:]], context[0]] = node

    def __len__(self) -> int:
        return len(self.contexts)

    def grown(self, scores: Floats, size: int, longest: int) -> set[Context]:
        """About `size` contexts: these, and the longer ones that are expected to score highest.

        An older class is taken to lower a score by the factor that it does on average here.
        """
        own, before = (np.bincount(self.oldest[1:], each[1:]) for each in (scores, scores[self.parents]))
        decays = np.minimum(own / np.maximum(before, 1e-300), _SLOWEST_DECAY).tolist()
        held = set(self.contexts)
        queue = [
            (-score * decay, (*context, older))
            for context, score in zip(self.contexts, scores.tolist(), strict=True)
            for older, decay in enumerate(decays)
            if score * decay > 0 and (*context, older) not in held
        ]
        heapq.heapify(queue)
        while queue and len(held) < size:
            priority, context = heapq.heappop(queue)
            if len(context) > longest or not priority:
                continue
            for begin in range(len(context)):
                if context[begin:] in held:
                    break
                held.add(context[begin:])
            for older, decay in enumerate(decays):
                heapq.heappush(queue, (priority * decay * _DOUBT, (*context, older)))
        return held
