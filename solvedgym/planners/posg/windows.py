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
