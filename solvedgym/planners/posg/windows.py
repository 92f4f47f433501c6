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
    - each window of `length` classes. A short history is padded with its oldest class.

    The nodes whose newest class is c are ends[c]:ends[c + 1].
    """

    def __init__(self, classes: SymbolClasses, length: int) -> None:
        self.classes, self.length, count = classes, length, len(classes)
        self._rest = rest = count ** (length - 1)
        self.ends = 1 + (rest + 1) * np.arange(count + 1)
        new, runs = np.arange(count), self.ends[:-1]
        self._windows = np.zeros(self.ends[-1], dtype=np.int64)
        self._windows[runs] = new * sum(count**place for place in range(length))
        self._windows[(runs + 1)[:, None] + np.arange(rest)] = np.arange(count * rest).reshape(count, rest)
        #: As [node][new class].
        self.following = runs + 1 + self._windows[:, None] // count
        self.following[0] = self.following[runs, new] = runs

    def __len__(self) -> int:
        return len(self.following)

    def nodes_of(self, longer: "Windows") -> Ints:
        """The node here of each node of a machine with longer windows."""
        newest, rest = np.divmod(longer._windows // (longer._rest // self._rest), self._rest)
        nodes: Ints = self.ends[newest] + 1 + rest
        nodes[0], nodes[longer.ends[:-1]] = 0, self.ends[:-1]
        return nodes

    def controller(self, rules: Floats) -> Controller:
        """The policy that plays rules[stage][node]."""
        begins = len(self) * np.arange(1, len(rules), dtype=np.int32)[:, None, None]
        following = begins + self.following[:, self.classes.of_symbol].astype(np.int32)
        view = self.classes.view
        return Controller.of(view, rules.reshape(-1, view.actions), following.reshape(-1, len(view.symbols)))
