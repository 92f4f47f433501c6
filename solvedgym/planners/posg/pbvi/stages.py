"""One player's value function at one stage: its collections, the known replies, and their vectors."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.moves import fan_out
from solvedgym.planners.posg.pbvi.dynamics import Dynamics
from solvedgym.planners.posg.pbvi.mixing import mix

_BLOCK = 2**20  # entries of the largest temporary array


class Links(NamedTuple):
    """Moves from nodes to those of the next stage, sorted by source."""

    sources: Ints
    symbols: Ints
    targets: Ints
    flows: Floats  # the chance of the symbol's action and then of the target

    @classmethod
    def none(cls) -> Self:
        empty = np.zeros(0, dtype=np.int64)
        return cls(empty, empty, empty, np.zeros(0))

    def bounds(self, count: int) -> Ints:
        return np.searchsorted(self.sources, np.arange(count + 1))

    def joined(self, more: "Links") -> "Links":
        return Links._make(np.concatenate(pair) for pair in zip(self, more, strict=True))

    def leaving(self, bounds: Ints, nodes: Array) -> "Links":
        """Those from `nodes`, with positions in `nodes` for sources."""
        which, link = fan_out(bounds, nodes)
        return Links(which, self.symbols[link], self.targets[link], self.flows[link])


class Stage:
    """A *node* is a way to play on from one own history, and a *collection* gives each history a node.

    A *reply* is a way for the opponent to play on: an action, and a reply of the next stage for each
    symbol. `vectors[node, reply, state]` is what the player then earns, so a collection's vector for a
    reply is `vectors[collection, reply]`. Collections share their equal nodes, and all share the
    replies, so that a reply found at one point refreshes every collection.
    """

    def __init__(
        self, dynamics: Dynamics, later: Self | None, following: Ints | None, histories: int
    ) -> None:
        self.dynamics, self.later = dynamics, later
        _, actions, answers = dynamics.rewards.shape
        #: [history][symbol]. Nothing follows the last stage, so it has no symbols.
        self.following = np.zeros((histories, 0), dtype=np.int64) if following is None else following
        self.collections: Ints = np.zeros((0, histories), dtype=np.int64)
        self.choices = np.zeros((0, actions))  # [node][action]
        #: Rows of an action and then, by symbol, the next reply or -1.
        self.replies: Ints = np.zeros((0, 1 + dynamics.other_symbols), dtype=np.int64)
        self._hold_links(Links.none())
        self._room = np.zeros((0, 0, dynamics.states))
        self._node_numbers: dict[bytes, int] = {}
        self._reply_numbers: dict[bytes, int] = {}
        # The first replies repeat one action to the end.
        stubborn = np.where(dynamics.by_other_action.T > 0, np.arange(answers)[:, None], -1)
        self.add_replies(np.column_stack([np.arange(answers), stubborn]))

    @property
    def vectors(self) -> Floats:
        return self._room[: len(self.choices), : len(self.replies)]

    @property
    def bytes(self) -> int:
        return self._room.nbytes + self.collections.nbytes + 256 * (len(self.choices) + len(self.replies))

    def onward(self) -> Iterator[Self]:
        """This stage and those after it."""
        stage: Self | None = self
        while stage is not None:
            yield stage
            stage = stage.later

    def links(self, nodes: Array) -> Links:
        return self._links.leaving(self._bounds, nodes)

    def outcomes(self, nodes: Array, beliefs: Floats) -> Floats:
        """What each reply concedes at each of `beliefs`, which are [belief][one of `nodes`][state]."""
        vectors = self.vectors[nodes].transpose(0, 2, 1).reshape(-1, len(self.replies))
        return beliefs.reshape(len(beliefs), len(vectors)) @ vectors

    def values(self, occupancy: Floats) -> tuple[Floats, Ints]:
        """Each collection's value, the sum of its smallest vector at each slice, and the replies there."""
        slices = np.ascontiguousarray(occupancy.transpose(1, 0, 2))
        values = np.zeros(len(self.collections))
        replies = np.zeros((len(values), len(slices)), dtype=np.int64)
        for number, nodes in enumerate(self.collections):
            outcomes = self.outcomes(nodes, slices)
            values[number], replies[number] = outcomes.min(axis=1).sum(), outcomes.argmin(axis=1)
        return values, replies

    def add_collection(self, choices: Floats, links: Links) -> int:
        """Add the collection whose histories play so, unless it is held, and give its number."""
        held = len(self.choices)
        nodes, fresh = _number(self._node_numbers, _node_keys(choices, links))
        if len(fresh):
            new = links.leaving(links.bounds(len(choices)), fresh)
            self.choices = np.concatenate([self.choices, choices[fresh]])
            self._hold_links(self._links.joined(new._replace(sources=new.sources + held)))
            self._evaluate(held, 0)
        if (same := np.flatnonzero((self.collections == nodes).all(axis=1))).size:
            return int(same[0])
        self.collections = np.concatenate([self.collections, nodes[None]])
        return len(self.collections) - 1

    def add_replies(self, replies: Ints) -> Ints:
        """Add those that are not held, and give the numbers of all."""
        numbers, fresh = _number(self._reply_numbers, [row.tobytes() for row in replies])
        if len(fresh):
            self.replies = np.concatenate([self.replies, replies[fresh]])
            self._evaluate(0, len(self.replies) - len(fresh))
        return numbers

    def keep(self, nodes: Ints, replies: Ints, later_nodes: Ints, later_replies: Ints) -> None:
        """Forget all but these, given those that the next stage keeps. All four are sorted."""
        self._room, links = self.vectors[np.ix_(nodes, replies)], self.links(nodes)
        self.collections = np.searchsorted(nodes, self.collections)
        self.choices, self.replies = self.choices[nodes], self.replies[replies]
        self._hold_links(links._replace(targets=np.searchsorted(later_nodes, links.targets)))
        if self.later is not None:
            onward = self.replies[:, 1:]
            onward[onward >= 0] = np.searchsorted(later_replies, onward[onward >= 0])
        self._node_numbers = {key: at for at, key in enumerate(_node_keys(self.choices, self._links))}
        self._reply_numbers = {row.tobytes(): at for at, row in enumerate(self.replies)}

    def _hold_links(self, links: Links) -> None:
        self._links, self._bounds = links, links.bounds(len(self.choices))

    def _evaluate(self, first_node: int, first_reply: int) -> None:
        """Fill in the vectors from these numbers on, by the Bellman equation."""
        dynamics, held, needed = self.dynamics, self._room.shape[:2], (len(self.choices), len(self.replies))
        if needed[0] > held[0] or needed[1] > held[1]:
            shape = (
                size if size >= need else need + need // 4 for size, need in zip(held, needed, strict=True)
            )
            room, self._room = self._room, np.empty((*shape, dynamics.states))
            self._room[: held[0], : held[1]] = room
        replies = self.replies[first_reply:]
        rewards = dynamics.rewards[:, :, replies[:, 0]].transpose(1, 2, 0).reshape(self.choices.shape[1], -1)
        step = max(1, _BLOCK // (rewards.shape[1] * dynamics.own_symbols))
        for begin in range(first_node, needed[0], step):
            deadline.check()
            nodes = np.arange(begin, min(begin + step, needed[0]))
            vectors = (self.choices[nodes] @ rewards).reshape(len(nodes), len(replies), -1)
            if self.later is not None:
                vectors += dynamics.discount * self._continued(self.later, nodes, replies[:, 1:])
            self._room[begin : begin + len(nodes), first_reply : needed[1]] = vectors

    def _continued(self, later: Self, nodes: Ints, replies: Ints) -> Floats:
        """What the stages after this one add to the vectors."""
        dynamics, states, own = self.dynamics, self.dynamics.states, self.dynamics.own_symbols
        sources, symbols, targets, flows = self.links(nodes)
        targets, target = np.unique(targets, return_inverse=True)
        used, place = np.unique(np.maximum(replies, 0), return_inverse=True)
        mixed = mix(
            later.vectors[targets[:, None], used], target, sources * own + symbols, flows, len(nodes) * own
        )
        mixed = mixed.reshape(len(nodes), own, len(used), states).transpose(2, 0, 1, 3)
        continued = np.zeros((len(replies), len(nodes), states))
        for symbol, column in enumerate(place.reshape(replies.shape).T):
            deadline.check()
            heard = replies[:, symbol] >= 0
            moved = mixed[column[heard]].reshape(-1, own * states) @ dynamics.backward[symbol]
            continued[heard] += moved.reshape(-1, len(nodes), states)
        return continued.transpose(1, 0, 2)


def _node_keys(choices: Floats, links: Links) -> list[bytes]:
    entries = np.column_stack([links.symbols, links.targets, links.flows.round(12)])
    rows = zip(choices.round(12), pairwise(links.bounds(len(choices)).tolist()), strict=True)
    return [row.tobytes() + entries[begin:end].tobytes() for row, (begin, end) in rows]


def _number(numbers: dict[bytes, int], keys: list[bytes]) -> tuple[Ints, Ints]:
    """Enter the keys. Gives the number of each, and the positions of those that are new."""
    fresh = []
    for position, key in enumerate(keys):
        if key not in numbers:
            numbers[key] = len(numbers)
            fresh.append(position)
    return np.array([numbers[key] for key in keys], dtype=np.int64), np.array(fresh, dtype=np.int64)
