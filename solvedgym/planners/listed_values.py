"""Action values for any process whose states can be listed.

Backward induction settles each state once all that follow it are settled. States that can lead to a cycle
are left, and go to policy iteration (Howard, "Dynamic Programming and Markov Processes").
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from solvedgym.core import rows
from solvedgym.core.action_values import ActionValues
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints

_BATCH_BYTES = 2**22
# Work is counted, not timed, so that what is in reach does not depend on the machine.
_ROUND_SECONDS, _MOVE_SECONDS, _BYTE_SECONDS = 2e-4, 2e-7, 4e-9


def out_of_reach() -> TooLarge:
    return TooLarge(
        "Action values need the exact optimum from every state, and this instance has too many states. "
        "Use a smaller one. sg.evaluate still scores a policy here."
    )


class ListedValues(ActionValues):
    """A table over all the states that any play reaches. `canonical` may merge states of equal value."""

    def __init__(
        self, process: Process, seconds: float, canonical: Callable[[Array], Array] | None = None
    ) -> None:
        super().__init__(process)
        self._seconds, self._canonical = seconds, canonical or (lambda states: states)
        self._numbers: dict[bytes, int] = {}
        self._table = np.zeros((0, process.actions))
        self.at(process.starts()[0])

    def at(self, situations: Array) -> Floats:
        situations = self._canonical(situations.astype(self._dtype, copy=False))
        keys = rows.keys(situations).tolist()
        try:
            places = np.fromiter(map(self._numbers.__getitem__, keys), np.int64, len(keys))
        except KeyError:  # the first call, or a state that only `set_state` leads to
            listing = _Listing(self.process, self._seconds, self._canonical, situations)
            table = listing.solved()
            self._numbers |= {key: at + len(self._table) for key, at in listing.numbers.items()}
            self._table = np.concatenate([self._table, table])
            return self.at(situations)
        return self._table.take(places, axis=0)


class _Listing:
    """Every state that can follow the roots, and every move."""

    def __init__(
        self, process: Process, seconds: float, canonical: Callable[[Array], Array], roots: Array
    ) -> None:
        self._process, self._seconds, self._bytes = process, seconds, 0
        self.numbers: dict[bytes, int] = {}
        self._waiting: list[Array] = []
        self._number(roots)
        width, parts = roots[0].nbytes, []
        size = max(1, _BATCH_BYTES // (process.actions * (width + 64)))
        while self._waiting:
            level, self._waiting = np.concatenate(self._waiting), []
            parts += [self._moves(level[at : at + size], canonical) for at in range(0, len(level), size)]
        rewards, self._legal, self._ending, counts, targets, chances = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._values = rewards.reshape(-1, process.actions)
        #: As [state and action][next state].
        self._steps = sparse.csr_array(
            (chances, targets, np.append(0, np.cumsum(counts))), shape=(len(counts), len(self.numbers))
        )

    def _spend(self, seconds: float, size: int = 0) -> None:
        self._seconds, self._bytes = self._seconds - seconds, self._bytes + size
        if self._seconds < 0 or self._bytes > limits.memory / 2 or len(self.numbers) > limits.states:
            raise out_of_reach()

    def _number(self, states: Array) -> Ints:
        states, which = rows.distinct(states)
        numbers, known = self.numbers, len(self.numbers)
        found = np.array([numbers.setdefault(key, len(numbers)) for key in rows.keys(states).tolist()], int)
        if len(numbers) > known:
            new, width = len(numbers) - known, states[0].nbytes
            # Their moves are paid for now, so that a hopeless listing stops a level sooner.
            each = self._process.actions * (_MOVE_SECONDS + width * _BYTE_SECONDS)
            self._spend(new * each, new * (2 * width + 200 + 48 * self._process.actions))
            self._waiting.append(states[found >= known])
        return found[which]

    def _moves(self, states: Array, canonical: Callable[[Array], Array]) -> tuple[Array, ...]:
        process, width = self._process, states[0].nbytes
        sources, actions = np.divmod(np.arange(len(states) * process.actions), process.actions)
        chances = process.chances(states.take(sources, axis=0), actions)
        tried, outcomes = np.nonzero(chances)
        chances, further = chances[tried, outcomes], len(tried) - len(sources)
        self._spend(_ROUND_SECONDS + further * (_MOVE_SECONDS + width * _BYTE_SECONDS), 48 * len(tried))
        after, rewards, ended = process.advance(states.take(sources[tried], axis=0), actions[tried], outcomes)
        going = ~np.asarray(ended, dtype=np.bool_)
        return (
            np.bincount(tried, chances * rewards, len(sources)),
            process.legal(states) != 0,
            np.bincount(tried[~going], minlength=len(sources)) > 0,
            np.bincount(tried[going], minlength=len(sources)),
            self._number(canonical(after[going])) if going.any() else tried[:0],
            chances[going],
        )

    def solved(self) -> Floats:
        values, actions, incoming = self._values, self._process.actions, self._steps.tocsc()
        unsettled = np.diff(self._steps.indptr[::actions]).astype(np.int64)
        ready = np.flatnonzero(unsettled == 0)
        while len(ready):
            self._spend(_ROUND_SECONDS / 4)
            best = values[ready].max(axis=1, where=self._legal[ready], initial=-np.inf)
            begins = incoming.indptr[ready]
            counts = incoming.indptr[ready + 1] - begins
            moves = np.repeat(begins - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
            pairs = incoming.indices[moves]
            np.add.at(values.reshape(-1), pairs, incoming.data[moves] * np.repeat(best, counts))
            sources = pairs // actions
            np.subtract.at(unsettled, sources, 1)
            ready = np.unique(sources[unsettled[sources] == 0])
        if (left := np.flatnonzero(unsettled)).size:
            pairs = (left[:, None] * actions + np.arange(actions)).ravel()
            steps = self._steps[pairs]
            inner = steps[:, left]
            leaves = self._ending[pairs] | (np.diff(steps.indptr) > np.diff(inner.indptr))
            values[left] = self._policy_iteration(inner, values[left], self._legal[left], leaves)
        return values

    def _policy_iteration(self, steps: Any, rewards: Floats, legal: Array, leaves: Array) -> Floats:
        """The best of the policies that end. Starting from one, only an endless gain leads to another."""
        count, actions = rewards.shape
        choices, identity = legal / legal.sum(axis=1, keepdims=True), sparse.eye_array(count)
        bounds, pairs, seen = np.arange(0, rewards.size + 1, actions), np.arange(rewards.size), set()
        while True:
            self._spend(10 * _ROUND_SECONDS + 5 * _MOVE_SECONDS * steps.nnz)
            choosing = sparse.csr_array((choices.ravel(), pairs, bounds))
            chain = choosing @ steps
            chain.eliminate_zeros()
            exits = np.flatnonzero(choosing @ leaves)
            if not exits.size or np.isinf(csgraph.dijkstra(chain.T, indices=exits, min_only=True)).any():
                raise InvalidModel("An episode may never end, so some states have no best expected return.")
            worth = np.atleast_1d(linalg.spsolve((identity - chain).tocsc(), choosing @ rewards.ravel()))
            values: Floats = rewards + (steps @ worth).reshape(count, actions)
            best = np.where(legal, values, -np.inf).argmax(axis=1)
            stakes = np.abs(worth) + np.abs(rewards[np.arange(count), best])
            better = values[np.arange(count), best] - worth > 2.0**-46 * stakes
            choices[better] = np.arange(actions) == best[better, None]
            if not better.any() or (policy := hash(choices.tobytes())) in seen:  # a return is rounding
                return values
            seen.add(policy)
