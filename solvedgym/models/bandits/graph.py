"""All the arms of a bandit as flat tables, which the rules and the planners both read."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints

FINISHED = 0  # the node of every arm that is finished or gone
IDLE = 0  # the play that moves no arm


class Arm(NamedTuple):
    """One kind of arm. Its nodes count from 1, the root, in order of depth."""

    depth: Ints  # for each node, the fewest time steps in which the arm gets there
    features: Array  # for each node, what the agent sees
    # The rest have one entry for each outcome of each play.
    node: Ints
    action: Ints
    chance: Floats
    target: Ints
    duration: Ints
    reward: Floats
    #: For a play cut off by the budget: what it has paid after one step, two steps and so on, the last
    #: figure holding from then on. `paid_count` says how many figures each outcome has in `paid`.
    paid: Floats
    paid_count: Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes, their plays, and the plays' outcomes. Arms of one kind share their nodes."""

    steps: int
    preemption: bool
    kinds: Ints  # of each arm
    first_node: Ints  # of each kind, which is its root, and one past the last
    depth: Ints
    features: Array
    play: Ints  # as [node][action]; IDLE where the node has no such action
    first_outcome: Ints  # of each play, and one past the last
    chance: Floats
    target: Ints
    duration: Ints
    reward: Floats
    first_paid: Ints
    paid: Floats

    @classmethod
    def of(cls, arms: Sequence[Arm], kinds: Ints, steps: int, preemption: bool) -> Self:
        first_node = np.cumsum([1, *(len(arm.depth) for arm in arms)])
        shift = np.repeat(first_node[:-1] - 1, [len(arm.node) for arm in arms])
        one, blank = np.ones(1, dtype=np.int64), np.zeros_like(arms[0].features[:1])
        idle = Arm(0 * one, blank, 0 * one, 0 * one, np.ones(1), 0 * one, one, np.zeros(1), np.zeros(1), one)
        whole = Arm(*map(np.concatenate, zip(idle, *arms, strict=True)))
        shift = np.append(0, shift)
        actions = int(whole.action.max()) + 1
        limits.require("actions", actions * len(kinds), "The number of actions")
        limits.require("memory", 8 * actions * int(first_node[-1]), "The table of the arms' actions")
        place = (whole.node + shift) * actions + whole.action
        order = np.argsort(place, kind="stable")
        first_outcome = np.flatnonzero(np.diff(place[order], prepend=-1, append=-1))
        play = np.full(first_node[-1] * actions, IDLE)
        play[place[order[first_outcome[:-1]]]] = np.arange(len(first_outcome) - 1)
        chance = whole.chance[order]
        chance /= np.repeat(np.add.reduceat(chance, first_outcome[:-1]), np.diff(first_outcome))
        paid_count = whole.paid_count[order]
        paid_from = (np.cumsum(whole.paid_count) - whole.paid_count)[order]
        return cls(
            steps=steps,
            preemption=preemption,
            kinds=kinds,
            first_node=first_node,
            depth=whole.depth,
            features=whole.features,
            play=play.reshape(-1, actions),
            first_outcome=first_outcome,
            chance=chance,
            target=np.where(whole.target == FINISHED, FINISHED, whole.target + shift)[order],
            duration=whole.duration[order],
            reward=whole.reward[order],
            first_paid=np.append(0, np.cumsum(paid_count)),
            paid=whole.paid[spans(paid_from, paid_count)],
        )

    @cached_property
    def roots(self) -> Ints:
        """Each arm's first node."""
        return self.first_node[self.kinds]

    @cached_property
    def copies(self) -> Ints:
        """How many arms there are of each kind."""
        return np.bincount(self.kinds)

    @cached_property
    def outcome_count(self) -> Ints:
        return np.diff(self.first_outcome)

    @cached_property
    def play_node(self) -> Ints:
        """The node at which each play is made."""
        return np.append(FINISHED, np.nonzero(self.play)[0])

    @cached_property
    def first_play(self) -> Ints:
        first = np.searchsorted(self.play_node, np.arange(len(self.depth) + 1))
        first[FINISHED] = first[FINISHED + 1]
        return first

    @cached_property
    def play_action(self) -> Ints:
        """Which of its arm's actions each play is."""
        return np.append(0, np.nonzero(self.play)[1])

    @cached_property
    def play_kind(self) -> Ints:
        """The kind of arm that each play moves; 0 for IDLE."""
        return np.searchsorted(self.first_node[1:], self.play_node, side="right")

    @cached_property
    def outcome_play(self) -> Ints:
        return np.repeat(np.arange(len(self.play_node)), self.outcome_count)

    @cached_property
    def has_long_plays(self) -> bool:
        return bool(self.duration.max() > 1)

    @cached_property
    def has_pauses(self) -> bool:
        """Whether an arm can be left unfinished, so that preemption matters."""
        return bool((self.target != FINISHED).any())

    def earned(self, outcomes: Array, left: Array | int) -> Floats:
        """The rewards of plays that begin with `left` time steps to go."""
        rewards: Floats = self.reward.take(outcomes)
        if self.has_long_plays:
            last = np.minimum(self.first_paid.take(outcomes) + left, self.first_paid.take(outcomes + 1)) - 1
            rewards = np.where(self.duration.take(outcomes) <= left, rewards, self.paid.take(last))
        return rewards

    def expected(self, by_outcome: Array) -> Floats:
        """For each play, the mean of a figure that is given for each outcome."""
        return np.add.reduceat(self.chance * by_outcome, self.first_outcome[:-1])

    def expected_rewards(self, time: int) -> Floats:
        """What each play earns if it begins at `time`."""
        return self.expected(self.earned(np.arange(len(self.chance)), self.steps - time))

    def payments(self) -> tuple[Ints, Ints, Floats]:
        """Every payment: its play, the step of that play from 0, and its amount times its chance."""
        first, counts = self.first_paid[:-1], np.diff(self.first_paid)
        steps = spans(0 * first, counts)
        instalments = np.where(steps, np.diff(self.paid, prepend=0), self.paid)
        outcomes = np.append(np.repeat(np.arange(len(first)), counts), np.arange(len(first)))
        amounts = np.append(instalments, self.reward - self.paid[first + counts - 1])
        return (
            self.outcome_play[outcomes],
            np.append(steps, self.duration - 1),
            amounts * self.chance[outcomes],
        )


class Arms(ABC):
    """What the rules need of a bandit: its Graph, and how nodes are observed and named."""

    @cached_property
    def graph(self) -> Graph:
        return self._tabulate()

    @abstractmethod
    def locate(self, features: Array) -> Array:
        """From what is seen of arms, along the last axis, their own node numbers; 0 if finished."""

    @abstractmethod
    def describe(self, arm: int, node: int) -> str:
        """An unfinished arm's node, in the user's terms."""

    def arm_name(self, arm: int) -> str:
        return f"arm {arm}"

    @abstractmethod
    def _tabulate(self) -> Graph: ...


def spans(starts: Ints, counts: Ints) -> Ints:
    """The ranges that begin at `starts` and hold `counts` numbers, end to end."""
    ends = np.cumsum(counts)
    joined: Ints = np.repeat(starts - ends + counts, counts) + np.arange(counts.sum())
    return joined


def require_room(nodes: int, outcomes: int, features: int, remedy: str) -> None:
    """Refuse arms that are too big to tabulate."""
    limits.require("states", nodes, "The number of nodes in the arms", remedy)
    limits.require("memory", nodes * (32 + 8 * features) + 250 * outcomes, "Tabulating the arms", remedy)
