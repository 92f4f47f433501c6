"""One stage's choice at an occupancy, and what it earns against the opponent's replies."""

from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.planners.posg.pbvi.lookahead import Replies, best_replies, held_replies
from solvedgym.planners.posg.pbvi.mixing import mix
from solvedgym.planners.posg.pbvi.occupancies import branch
from solvedgym.planners.posg.pbvi.stages import Links, Stage

_NEGLIGIBLE_MASS = 1e-9  # a slice with less mass gets no reply of its own


class Decision(NamedTuple):
    """The paper's θ: at each own history, a joint draw of an action and the next collection."""

    options: Ints  # rows of (history, action, next collection)
    chances: Floats


class Backup:
    """The one-stage game at an occupancy, whose continuations are the next stage's collections.

    A *branch* is an opponent's history with its next symbol. An *audience* is a set of collections
    that the opponent must meet with one reply: all of them, or with `announce` each alone. A *cut*
    is a row of (audience, branch, reply).
    """

    def __init__(self, stage: Stage, occupancy: Floats, announce: bool) -> None:
        dynamics, later = stage.dynamics, stage.later
        self.stage, self._occupancy, self._announce = stage, occupancy, announce
        self.masses = occupancy.sum(axis=(1, 2)), occupancy.sum(axis=(0, 2))
        #: [history][action][other's history][other's action]
        self.immediate = np.tensordot(occupancy, dynamics.rewards, axes=1).transpose(0, 2, 1, 3).copy()
        if later is not None:
            chances, self._rows, self._columns = branch(dynamics, occupancy)
            self._branches = dynamics.discount * chances
        self.symbols = 0 if later is None else dynamics.other_symbols  # that may follow, for the opponent
        self.audiences = len(later.collections) if later is not None and announce else 1

    def entries(self, cuts: Ints, options: Ints) -> Floats:
        """What each option earns on each cut's branch against its reply, as [cut][option]."""
        later = self.stage.later
        if later is None or not len(cuts):
            return np.zeros((len(cuts), len(options)))
        which, rows, nodes = self._outlets(later, options)
        chances, vectors = (
            self._branches[self._rows[rows, None], self._columns[cuts[:, 1]]],
            later.vectors[nodes[:, None], cuts[:, 2]],
        )
        earned = np.einsum("lcy,lcy->lc", chances, vectors)
        entries: Floats = np.add.reduceat(earned, np.searchsorted(which, np.arange(len(options)))).T
        return entries * (cuts[:, :1] == options[:, 2]) if self._announce else entries

    def face(self, decision: Decision, search: bool) -> tuple[Floats, dict[int, Replies]]:
        """What is left at each of the opponent's histories and actions, and each audience's replies.

        These are known replies, or with `search` new ones.
        """
        (options, chances), later = decision, self.stage.later
        totals = np.einsum("ha,hakb->kb", self.rule(decision), self.immediate)
        if later is None:
            return totals, {}
        replies, audiences = {}, options[:, 2] * self._announce
        for audience in sorted(set(audiences.tolist())):
            heard = audiences == audience
            which, rows, nodes = self._outlets(later, options[heard])
            nodes, node = np.unique(nodes, return_inverse=True)
            beliefs = mix(self._branches, self._rows[rows], node, chances[heard][which], len(nodes))
            find = best_replies if search else held_replies
            replies[audience] = find(later, nodes, beliefs.transpose(1, 0, 2))
            left = replies[audience].values[self._columns].reshape(len(totals), -1)
            totals += left @ self.stage.dynamics.by_other_action
        return totals, replies

    def branches(self, histories: Array, actions: Array) -> tuple[Ints, Ints]:
        """Each (position, branch) that may follow these actions of the opponent."""
        which, symbols = np.nonzero(actions[:, None] == self.stage.dynamics.other_action[: self.symbols])
        return which, histories[which] * self.symbols + symbols

    def cuts(self, histories: Array, actions: Array, replies: dict[int, Replies]) -> Ints:
        """The cuts of these replies after these actions. An audience without replies gets the first held."""
        branches = self.branches(histories, actions)[1]
        cuts = np.zeros((self.audiences, len(branches), 3), dtype=np.int64)
        cuts[..., 0], cuts[..., 1] = np.arange(self.audiences)[:, None], branches
        for audience, found in replies.items():
            cuts[audience, :, 2] = found.hold(self._columns[branches])
        return cuts.reshape(-1, 3)

    def gains(self, against: Floats, cuts: Ints, weights: Floats) -> Floats:
        """What each [history][action][next collection] earns against a rule and a mixture of cuts."""
        stage, later = self.stage, self.stage.later
        gains = self.immediate.reshape(*self.immediate.shape[:2], -1) @ against.reshape(-1, 1)
        if later is None:
            return gains
        onward = np.zeros((len(self._branches), len(later.collections)))
        following = np.zeros(len(onward), dtype=np.int64)  # by row
        following[self._rows] = stage.following.ravel()
        for audience in range(self.audiences):
            heard = (cuts[:, 0] == audience) & (weights > 0)
            replies, reply = np.unique(cuts[heard, 2], return_inverse=True)
            mixture = np.zeros((len(replies), self._branches.shape[1]))
            np.add.at(mixture, (reply, self._columns[cuts[heard, 1]]), weights[heard])
            pressure = (mixture @ self._branches).reshape(len(onward), -1, 1)
            members = slice(audience, audience + 1) if self._announce else slice(None)
            nodes = later.collections[members].T  # [next history][collection]
            vectors = later.vectors[nodes[..., None], replies].reshape(*nodes.shape, -1)
            onward[:, members] = (vectors[following] @ pressure)[..., 0]
        return gains + stage.dynamics.by_own_action.T @ onward[self._rows].reshape(*stage.following.shape, -1)

    def rule(self, decision: Decision) -> Floats:
        """The decision's chance of each action, as [history][action]."""
        rule = np.zeros(self.immediate.shape[:2])
        np.add.at(rule, (decision.options[:, 0], decision.options[:, 1]), decision.chances)
        return rule

    def update(self, decision: Decision) -> int:
        """Add the decision's collection to the stage, with the best reply at every slice (Figure 4)."""
        stage, later = self.stage, self.stage.later
        if later is None:  # the last stage holds every reply from the start
            return stage.add_collection(self.rule(decision), Links.none())
        which, rows, nodes = self._outlets(later, decision.options)
        places, place = np.unique(rows * len(later.choices) + nodes, return_inverse=True)
        rows, targets = np.divmod(places, len(later.choices))
        histories, symbols = np.divmod(rows, stage.dynamics.own_symbols)
        flows = np.bincount(place, decision.chances[which]).astype(np.float64)
        number = stage.add_collection(self.rule(decision), Links(histories, symbols, targets, flows))
        slices = self._occupancy.transpose(1, 0, 2)[self.masses[1] > _NEGLIGIBLE_MASS]
        best_replies(stage, stage.collections[number], slices).hold(np.arange(len(slices)))
        return number

    def _outlets(self, later: Stage, options: Ints) -> tuple[Ints, Ints, Ints]:
        """Each (position in `options`, own history with a symbol that may follow, next node)."""
        which, symbols = np.nonzero(options[:, 1:2] == self.stage.dynamics.own_action)
        rows = options[which, 0] * self.stage.dynamics.own_symbols + symbols
        return which, rows, later.collections[options[which, 2], self.stage.following.ravel()[rows]]
