"""A user's agent as a Policy for listing states, watched for signs that its listed value is not true."""

import contextlib
import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from solvedgym.core import trees
from solvedgym.core.function_policy import ActionPolicy
from solvedgym.core.policy import Policy, is_empty, one_hot
from solvedgym.core.returns.queries import NotListable, ask
from solvedgym.core.types import Array, Floats
from solvedgym.evaluation.checking.driven import Unsteady
from solvedgym.evaluation.checking.views import View, as_batch
from solvedgym.evaluation.play.snapshot import Snapshot

DRAWS, REMEMBERS, READS, VARIES, WRAPPED = "draws", "remembers", "reads", "varies", "wrapped"
_ROUNDING = 1e-5  # by which a network's probabilities may differ with the size of the batch


class NotExact(Exception):
    """Listing would not give what play earns. Its arguments are who was found out, and one of the causes."""


def same_choices(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() <= _ROUNDING)


def rows_of(observations: Any, rows: Array) -> Any:
    return [observations[at] for at in rows] if isinstance(observations, list) else observations[rows]


def _copied(memory: Any, rows: Array) -> Any:
    """Rows that share nothing, since an agent may update its state in place."""
    taken = trees.take(memory, rows)
    for leaf in trees.leaves(taken):
        if isinstance(leaf, np.ndarray) and leaf.dtype == object:
            for at in np.ndindex(leaf.shape):
                leaf[at] = copy.deepcopy(leaf[at])
    return taken


def asked(
    policy: Policy, observations: Any, masks: Array, memory: Any, rng: np.random.Generator
) -> tuple[Floats, Any]:
    """As `ask`, for observations that may be a list of single ones."""
    by_row = isinstance(policy, ActionPolicy | Watched | InOrder)
    return ask(policy, observations if by_row else as_batch(observations), masks, memory, rng)


class Unlisted(Policy):
    """Stands in for an agent that can only be played."""

    private_randomness = True

    def probabilities(self, observations: Array) -> Floats:
        raise NotListable


class Watched(Policy):
    """Asks with the environment out of sight, and asks again to see that the answers stay the same."""

    _trusted = False

    def __init__(
        self,
        policy: Policy,
        owner: object,
        blind: Callable[[], contextlib.AbstractContextManager[None]],
        rng: np.random.Generator,
    ) -> None:
        self._policy, self._owner, self._blind, self._own_rng = policy, owner, blind, rng
        self.private_randomness = policy.private_randomness
        self._queries, self._repeats = 0, 512

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        return self._policy.first_memory(count, rng if self.private_randomness else self._own_rng)

    def decide(
        self, observations: Any, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        assert masks is not None
        checks = self._rows_to_repeat(masks)
        memories = [_copied(memory, rows) for rows in checks]  # before it can write
        rng = rng if self.private_randomness else self._own_rng
        try:
            with self._blind():
                again = [
                    asked(self._policy, rows_of(observations, rows), masks[rows], kept, rng)[0]
                    for rows, kept in zip(checks, memories, strict=True)
                ]
                choices, later = asked(self._policy, observations, masks, memory, rng)
        except AttributeError:
            raise NotExact(self._owner, READS) from None
        if not all(same_choices(choices[rows], each) for rows, each in zip(checks, again, strict=True)):
            raise NotExact(self._owner, VARIES)
        if is_empty(memory) and not is_empty(later):
            raise NotExact(self._owner, REMEMBERS)
        return choices, later

    def _rows_to_repeat(self, masks: Array) -> list[Array]:
        count = len(masks)
        self._queries += 1
        if self.private_randomness:
            return []
        if isinstance(self._policy, ActionPolicy):  # one lucky draw would pass for its distribution
            times, self._repeats = max(1, self._repeats // count), max(32, self._repeats // 2)
            return [np.tile(np.arange(count)[::-1], times)]
        if self._queries.bit_count() > 1:  # ever more rarely
            return []
        some = min(64, 1 + 2**12 // masks.shape[1])
        return [np.arange(some) * count // some]


class InOrder(Policy):
    """Asks about each history as play would: from the agent's first state, one observation after another.

    That is exact for an agent that remembers within an episode, but no two histories merge.
    """

    def __init__(
        self,
        policy: Policy,
        start: Snapshot,
        blind: Callable[[], contextlib.AbstractContextManager[None]],
        budget: int,
        spent: type[Exception],
    ) -> None:
        self._policy, self._start, self._blind, self._left, self._spent = policy, start, blind, budget, spent
        self._histories: list[tuple[Any, ...]] = [()]

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return np.zeros((count, 1), dtype=np.int64)

    def decide(
        self, observations: Any, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        assert masks is not None
        histories = [
            (*self._histories[before], (observations[at], masks[at]))
            for at, before in enumerate(memory[:, 0])
        ]
        self._left -= sum(map(len, histories)) + len(histories) * (self._start.size // 20)
        if self._left < 0:
            raise self._spent
        choices = np.empty(masks.shape)
        for at, history in enumerate(histories):
            self._start.restore()
            kept = self._policy.first_memory(1, rng)
            with self._blind():
                for observation, mask in history:
                    choices[at : at + 1], kept = asked(self._policy, [observation], mask[None], kept, rng)
        self._histories += histories
        return choices, np.arange(len(self._histories) - len(histories), len(self._histories))[:, None]


class Behind(Policy):
    """A policy outside the wrappers, as one that plays the problem itself."""

    _trusted = False

    def __init__(self, view: View, policy: Policy, owner: object) -> None:
        self._view, self._policy, self._owner = view, policy, owner
        self.private_randomness = policy.private_randomness
        self._remembers = view.first_memory(1) is not None

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        inner = self._policy.first_memory(count, rng)
        return (self._view.first_memory(count), inner) if self._remembers else inner

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        assert masks is not None
        outer, inner = memory if self._remembers else (None, memory)
        try:
            seen, outer_masks, outer = self._view(observations, masks, outer)
        except (AttributeError, Unsteady):
            raise NotExact(self._owner, WRAPPED) from None
        choices, inner = asked(self._policy, seen, outer_masks, inner, rng)
        if self._view.actions is not None:
            choices = choices @ one_hot(self._view.actions, masks.shape[1])
        return choices, (outer, inner) if self._remembers else inner
