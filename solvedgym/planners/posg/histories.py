"""One player's histories as a layered graph, in which equivalent histories share a node."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.policy import one_hot
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.policies import Controller
from solvedgym.models.posg.views import View


@dataclass(frozen=True, eq=False)
class Histories:
    """Two histories are equivalent if all that follows them has the same chances, up to a factor.

    A *plan*, as [node][action], sums over a node's histories that factor times the player's own
    chance of getting there and taking the action. Payoffs are linear in each player's plan.
    """

    view: View
    offsets: list[int]  # stage t has the nodes offsets[t]:offsets[t + 1]; the root is 0
    following: Array  # [node][symbol] before the last stage; -1 where the symbol cannot happen
    factors: Floats  # [node][symbol]

    @classmethod
    def of_layers(cls, view: View, layers: Sequence[tuple[Array, Floats]]) -> Self:
        """From each stage's (next node within its stage or -1, factor), flat by node and symbol."""
        offsets, following = [0, 1], [np.zeros(0, dtype=np.int32)]
        for nodes, _ in layers:
            deadline.check()
            following.append(np.where(nodes < 0, -1, nodes + offsets[-1]).astype(np.int32))
            offsets.append(offsets[-1] + int(nodes.max()) + 1)
        factors = np.concatenate([np.zeros(0), *(factors for _, factors in layers)])
        shape = -1, len(view.symbols)
        return cls(view, offsets, np.concatenate(following).reshape(shape), factors.reshape(shape))

    @property
    def shape(self) -> tuple[int, int]:
        return self.offsets[-1], self.view.actions

    def stages(self) -> Iterator[slice]:
        return (slice(*ends) for ends in pairwise(self.offsets))

    def realise(self, choices: Floats) -> Floats:
        """The plan of playing `choices`, a distribution for each node."""
        plan = choices.copy()
        for now, later in pairwise(self.stages()):
            deadline.check()
            flows = self.factors[now] * plan[now][:, self.view.action_of]
            nodes = np.maximum(self.following[now] - later.start, 0)
            plan[later] *= np.bincount(nodes.ravel(), flows.ravel(), later.stop - later.start)[:, None]
        return plan

    def best_reply(self, gains: Floats) -> tuple[float, Array]:
        """The most that any plan earns of `gains`, and the action at each node that does."""
        values, best = np.zeros(self.shape[0]), np.zeros(self.shape[0], dtype=np.int64)
        by_action = one_hot(self.view.action_of, self.view.actions)
        for now in reversed(list(self.stages())):
            deadline.check()
            totals = gains[now]
            if now.start < len(self.following):
                totals = totals + (self.factors[now] * values[self.following[now]]) @ by_action
            best[now] = totals.argmax(axis=1)
            values[now] = np.take_along_axis(totals, best[now, None], axis=1)[:, 0]
        return float(values[0]), best

    def controller(self, choices: Floats) -> Controller:
        return Controller.of(self.view, choices, self.following)
