"""Window policies, which read only the stage and their latest few symbols.

Symbols after which everything has the same chances, up to a factor, form one *class*. A window is a
number whose digits are classes, the newest first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from solvedgym.core.policy import one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller
from solvedgym.models.posg.views import View
from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.merging import merge_rows


@dataclass(frozen=True, eq=False)
class SymbolClasses:
    """A class has the chances of all its symbols together, as if each one's action were played."""

    view: View
    of_symbol: Ints
    shares: Floats  # [action][class]: the part of a class's chances that goes with the action

    @classmethod
    def of(cls, model: ZeroSumPOSG, player: int) -> Self:
        moves, view, states = model.moves, model.views[player], len(model.start)
        columns = (model.views[1 - player].of_move * states + moves.source) * states + moves.target
        merged = merge_rows(view.of_move, columns, moves.chance, len(view.symbols))
        shares = np.zeros((view.actions, int(merged.classes.max()) + 1))
        np.add.at(shares, (view.action_of, merged.classes), merged.factors)
        return cls(view, merged.classes, shares / shares.sum(axis=0))

    @classmethod
    def unmerged(cls, view: View) -> Self:
        """Each symbol as a class of its own, for a policy that may tell any two apart."""
        return cls(view, np.arange(len(view.symbols)), one_hot(view.action_of, view.actions).T)

    def __len__(self) -> int:
        return len(self.shares.T)

    def controller(self, rules: Sequence[Array]) -> Controller:
        """The policy that plays rules[stage][window]. A rule's length tells how long its windows are."""
        following, begin = [np.zeros((0, len(self.of_symbol)), dtype=np.int32)], 0
        for rule, later in pairwise(rules):
            begin += len(rule)
            windows = self.of_symbol * len(rule) + np.arange(len(rule))[:, None]
            following.append((begin + windows * len(later) // (len(rule) * len(self))).astype(np.int32))
        return Controller.of(self.view, np.concatenate(rules, dtype=np.float64), np.concatenate(following))


class Windows:
    """One player's memory as a machine that is the same at every stage, with these nodes:

    - 0, for the empty history;
    - one for each class, for a history of nothing else. That a player has never done anything but wait,
      say, can matter long after a window has forgotten it;
    - each context of `tree` that is the longest for some history. A short history is padded with its
      oldest class.

    The nodes whose newest class is c are ends[c]:ends[c + 1].
    """

    def __init__(self, classes: SymbolClasses, tree: Contexts) -> None:
        self.classes, self.tree, new = classes, tree, np.arange(len(classes))
        # A context is never the longest if it goes on with every older class.
        used = np.flatnonzero((tree.older < 0).any(axis=1))
        used = used[np.argsort(tree.newest[used], kind="stable")]
        self.ends = 1 + np.searchsorted(tree.newest[used], np.arange(len(new) + 1)) + np.arange(len(new) + 1)
        runs, padded = self.ends[:-1], 1 + new
        for _ in range(tree.depth):
            padded = np.where(tree.older[padded, new] < 0, padded, tree.older[padded, new])
        self._nodes = np.zeros(len(tree), dtype=np.int64)
        self._nodes[used] = 2 + tree.newest[used] + np.arange(len(used))
        self._contexts = np.zeros(self.ends[-1], dtype=np.int64)
        self._contexts[self._nodes[used]], self._contexts[runs] = used, padded
        #: As [node][new class].
        self.following = self._nodes[tree.following()[self._contexts]]
        self.following[0] = self.following[runs, new] = runs

    def __len__(self) -> int:
        return len(self.following)

    def nodes_of(self, finer: "Windows") -> Ints:
        """The node here of each node of a machine whose tree has grown from this one."""
        nodes: Ints = self._nodes[finer.tree.within(len(self.tree))[finer._contexts]]
        nodes[0], nodes[finer.ends[:-1]] = 0, self.ends[:-1]
        return nodes

    def by_context(self, table: Array) -> Floats:
        """From [node] to [context]: the sum over the nodes that end with it."""
        own = np.zeros((len(self.tree), *table.shape[1:]))
        own[self._nodes > 0] = table[self._nodes[self._nodes > 0]]
        return self.tree.totals(own)

    def controller(self, rules: Floats) -> Controller:
        """The policy that plays rules[stage][node]."""
        begins = len(self) * np.arange(1, len(rules), dtype=np.int32)[:, None, None]
        following = begins + self.following[:, self.classes.of_symbol].astype(np.int32)
        view = self.classes.view
        return Controller.of(view, rules.reshape(-1, view.actions), following.reshape(-1, len(view.symbols)))
