"""Windows of varying length: a tree of contexts, as in variable-order Markov models."""

from functools import cached_property
from typing import Self

import numpy as np

from solvedgym.core.types import Array, Floats, Ints

_DECAY = 0.7  # a guess at a new context's worth, in its parent's


class Contexts:
    """Sequences of classes that a history may end with. Its *context* is the longest that it does.

    The set holds every single class, and every part of each of its members. They are numbered as *nodes*:
    0 is the empty one, 1 + c is the class c, and a node keeps its number as the set grows.
    """

    def __init__(self, classes: int, rows: Ints) -> None:
        self.classes, self._rows = classes, rows
        # A parent is the context without its oldest class, and a rest is the one without its newest.
        self.parents, self.oldest, self.rests, self.newest, self.lengths = rows
        self.depth = int(self.lengths.max())

    @classmethod
    def single(cls, classes: int) -> Self:
        rows = np.zeros((5, 1 + classes), dtype=np.int64)
        rows[1, 1:] = rows[3, 1:] = np.arange(classes)
        rows[4, 1:] = 1
        return cls(classes, rows)

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def levels(self) -> list[Ints]:
        """The nodes of each length, from 1 on."""
        order = np.argsort(self.lengths.astype(np.int16), kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.lengths))[:-1])[1:]

    @cached_property
    def older(self) -> Ints:
        """As [node][class]: the node with that class before it, or -1."""
        return self._table(self.parents, self.oldest)

    @cached_property
    def newer(self) -> Ints:
        """As [node][class]: the node with that class after it, or -1."""
        return self._table(self.rests, self.newest)

    def _table(self, shorter: Ints, added: Ints) -> Ints:
        table = np.full((len(self), self.classes), -1)
        table[shorter[1:], added[1:]] = np.arange(1, len(self))
        return table

    def following(self) -> Ints:
        """As [node][class]: the history's context after that class."""
        following = self.newer.copy()
        for level in self.levels:
            following[level] = np.where(
                following[level] < 0, following[self.parents[level]], following[level]
            )
        return following

    def totals(self, table: Array) -> Floats:
        """For each node, the sum of `table` over all nodes that end with it."""
        totals = table.astype(np.float64)
        for level in reversed(self.levels):
            np.add.at(totals, self.parents[level], totals[level])
        return totals

    @cached_property
    def depth_first(self) -> Ints:
        """The nodes, each followed by those that reach further back from it."""
        sizes = np.append(self.totals(np.ones(len(self))), 0).astype(np.int64)[self.older]
        skipped = (np.cumsum(sizes, axis=1) - sizes)[self.parents, self.oldest]
        places, order = np.zeros((2, len(self)), dtype=np.int64)
        for level in self.levels:
            places[level] = places[self.parents[level]] + 1 + skipped[level]
        order[places] = np.arange(len(self))
        return order

    def within(self, size: int) -> Ints:
        """Each node's context among the first `size`."""
        nodes = np.arange(len(self))
        for level in self.levels:
            nodes[level] = np.where(level < size, level, nodes[self.parents[level]])
        return nodes

    def extended(self, chosen: Array) -> Self:
        """With the contexts chosen[node][older class], whose parts must be held or chosen too."""
        parents, oldest = np.nonzero(chosen)
        older = self.older.copy()
        older[parents, oldest] = len(self) + np.arange(len(parents))
        rests = older[self.rests[parents], oldest]
        added = np.stack([parents, oldest, rests, self.newest[parents], self.lengths[parents] + 1])
        return type(self)(self.classes, np.hstack([self._rows, added]))

    def grown(self, chances: Floats, worths: Floats, size: int, longest: int, steps: int = 4) -> Self:
        """About `size` contexts: these, and the longer ones with the most chance times their parent's worth.

        A new context's oldest and newest class are taken to be independent, given those between.
        Each of the `steps` can reach one class further back.
        """
        tree = self
        for step in range(steps):
            count = -((len(tree) - size) // (steps - step))
            guessed = np.append(chances, 0)[tree.older]
            for level in tree.levels:
                share = chances[level] / np.maximum(chances[tree.rests[level]], 1e-300)
                guess = guessed[tree.rests[level]] * share[:, None]
                guessed[level] = np.where(tree.older[level] < 0, guess, guessed[level])
            missing = (tree.older < 0) & (tree.lengths < longest)[:, None]
            scores = guessed * worths[:, None] * missing
            for level in reversed(tree.levels):  # a context needs its rest
                np.maximum.at(scores, tree.rests[level], scores[level])
            chosen = _highest(scores * missing, count)
            chances = np.append(chances, guessed[chosen])
            worths = np.append(worths, _DECAY * worths[np.nonzero(chosen)[0]])
            tree = tree.extended(chosen)
        return tree

    def pruned(self, scores: Floats, kept: int, size: int) -> Self:
        """About `size` contexts: the first `kept`, and the others that score highest, with their parts."""
        scores = scores.copy()
        for level in reversed(self.levels):
            for parts in (self.parents, self.rests):
                np.maximum.at(scores, parts[level], scores[level])
        held = np.append(np.ones(kept, dtype=bool), _highest(scores[kept:], size - kept))
        rows, numbers = self._rows[:, held], np.cumsum(held) - 1
        rows[[0, 2]] = numbers[rows[[0, 2]]]
        return type(self)(self.classes, np.ascontiguousarray(rows))


def _highest(scores: Floats, count: int) -> Array:
    """Marks the `count` highest of the positive scores. Of those tied for last, all or none."""
    positive = scores[scores > 0]
    if not 0 < count < len(positive):
        return (scores > 0) & (count > 0)
    chosen: Array = scores >= (least := np.partition(positive, -count)[-count])
    return chosen if chosen.sum() <= 2 * count + 16 else scores > least
