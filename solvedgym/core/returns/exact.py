"""A policy's exact expected return, by listing the states that it reaches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.types import Array, Floats, Ints

# Listing gives way to sampling past either: about ten seconds of work, or this share of the memory limit.
_MOST_BYTES_LISTED = 2**31
_MEMORY_SHARE = 1 / 8
_BATCH_BYTES = 2**24
_HASH = np.random.default_rng(0).integers(2**64, size=256, dtype=np.uint64) | np.uint64(1)


class _Moves(NamedTuple):
    """Every way to go on from some states, and what ending or going on pays."""

    rewards: Floats  # expected, for each state asked about
    sources: Ints
    chances: Floats
    rows: Array


class _Chain:
    """The Markov chain of a process under a policy. A row holds the bytes of a state and of a memory."""

    def __init__(self, process: Process, policy: Policy) -> None:
        self.process, self.policy = process, repeatable(policy)
        self._rng = np.random.default_rng(0)  # part of the interface; a repeatable policy leaves it alone
        states, self.start = process.starts()
        memory = self.policy.first_memory(len(states), self._rng)
        self._kinds = states.dtype, memory.dtype
        self._state_bytes = states[0].nbytes
        self.first = _joined(states, memory)
        self._listed = 0

    def moves(self, rows: Array) -> _Moves:
        size = max(1, _BATCH_BYTES // (self.process.low.nbytes + 24 * self.process.actions))
        rewards, held, parts = np.zeros(len(rows)), 0, []
        for begin in range(0, len(rows), size):
            for sources, chances, paid, ended, after in self._branches(rows[begin : begin + size]):
                rewards[begin : begin + size] += np.bincount(
                    sources, chances * paid, min(size, len(rows) - begin)
                )
                if ended.any():
                    sources, chances, after = sources[~ended], chances[~ended], after[~ended]
                parts.append((sources + begin, chances, after))
                held += len(parts[-1][0]) * (rows.shape[1] + 32)
                if held > limits.memory * _MEMORY_SHARE:
                    raise NotListable
        return _Moves(rewards, *map(np.concatenate, zip(*parts, strict=True)))

    def _branches(self, rows: Array) -> Iterator[tuple[Ints, Floats, Floats, Array, Array]]:
        """In batches, each branch's source, chance, reward, whether it ends, and its row."""
        process, cut = self.process, self._state_bytes
        states = np.ascontiguousarray(rows[:, :cut]).view(self._kinds[0])
        memory = np.ascontiguousarray(rows[:, cut:]).view(self._kinds[1])
        choices, memory = ask(self.policy, process.observe(states), process.legal(states), memory, self._rng)
        memory = memory.astype(self._kinds[1], copy=False)
        all_sources, all_actions = np.nonzero(choices)
        width = rows.shape[1] + 64
        self._spend(len(rows) * process.low.nbytes + len(all_sources) * width)
        size = max(1, _BATCH_BYTES // (8 * width))
        for begin in range(0, len(all_sources), size):
            sources, actions = all_sources[begin : begin + size], all_actions[begin : begin + size]
            chances = (
                process.chances(states.take(sources, axis=0), actions) * choices[sources, actions][:, None]
            )
            tried, outcomes = np.nonzero(chances)
            self._spend(len(tried) * width)
            if len(tried) * width > limits.memory * _MEMORY_SHARE:
                raise NotListable
            sources = sources[tried]
            after, rewards, ended = process.advance(states.take(sources, axis=0), actions[tried], outcomes)
            yield (
                sources,
                chances[tried, outcomes],
                rewards,
                ended,
                _joined(after, memory.take(sources, axis=0)),
            )

    def _spend(self, listed: int) -> None:
        self._listed += listed
        if self._listed > _MOST_BYTES_LISTED:
            raise NotListable


def exact_return(process: Process, policy: Policy) -> float:
    """Raises NotListable where the states are too many or the policy has randomness of its own."""
    chain = _Chain(process, policy)
    return _solve_cycles(chain) if process.cyclic else sum(reward for reward, _ in _forward(chain))


def episode_steps() -> Iterator[int]:
    """Count an episode's steps, up to the limit."""
    yield from range(limits.horizon + 1)
    limits.require("horizon", limits.horizon + 1, "The length of an episode of this policy")


def chance_of_outlasting(process: Process, policy: Policy, steps: int, negligible: float) -> float:
    """That an episode has more than so many steps; or any `negligible` number above that."""
    for step, (_, going) in enumerate(_forward(_Chain(process, policy)), 1):
        if step == steps or going <= negligible:
            return going
    return 0.0


def _forward(chain: _Chain) -> Iterator[tuple[float, float]]:
    """Each step's expected reward, and the chance that the episode goes on after it."""
    rows, reach = chain.first, chain.start
    for _ in episode_steps():
        moves = chain.moves(rows)
        flows = reach[moves.sources] * moves.chances
        yield float(reach @ moves.rewards), float(flows.sum())
        if not len(moves.rows):
            break
        rows, merged = _distinct(moves.rows)
        reach = np.bincount(merged, flows).astype(np.float64)


def _distinct(rows: Array) -> tuple[Array, Ints]:
    """The different rows, and which of them each row is. Hashes sort several times as fast as bytes do."""
    words = rows.view(f"u{math.gcd(rows.shape[1], 8)}")
    if len(rows) > 32 and words.shape[1] <= len(_HASH):
        mixed = words.astype(np.uint64)
        mixed ^= mixed >> np.uint64(32)  # a small float has only high bits, which a product would push out
        _, merged = np.unique(mixed @ _HASH[: words.shape[1]], return_inverse=True)
        kept = np.empty(merged.max() + 1, dtype=np.int64)
        kept[merged] = np.arange(len(rows))
        if np.array_equal(words.take(kept[merged], axis=0), words):
            return rows.take(kept, axis=0), merged
    _, kept, merged = np.unique(_keys(rows), return_index=True, return_inverse=True)
    return rows[kept], merged


def _solve_cycles(chain: _Chain) -> float:
    """Where states recur, list them all and solve the linear equations of their values."""
    from scipy import sparse
    from scipy.sparse import csgraph, linalg

    numbers: dict[bytes, int] = {}

    def number(rows: Array) -> tuple[Ints, Array]:
        known = len(numbers)
        found = np.array([numbers.setdefault(key, len(numbers)) for key in _keys(rows).tolist()], dtype=int)
        distinct, first = np.unique(found, return_index=True)
        return found, rows[first[distinct >= known]]

    starts, rows = number(chain.first)
    rewards, sources, targets, chances = [], [], [], []
    while len(rows):
        # A memory that never repeats would otherwise be listed for ever.
        if len(numbers) > 200_000 or len(numbers) * rows.shape[1] > 2**26:
            raise NotListable
        moves = chain.moves(rows)
        sources.append(moves.sources + len(numbers) - len(rows))
        reached, rows = number(moves.rows)
        rewards.append(moves.rewards)
        targets.append(reached)
        chances.append(moves.chances)
    count = len(numbers)
    pairs = np.concatenate(sources), np.concatenate(targets)
    steps = sparse.csr_array((np.concatenate(chances), pairs), shape=(count, count))
    leaks = np.flatnonzero(steps.sum(axis=1) < 1 - 1e-14)
    if not leaks.size or np.isinf(csgraph.dijkstra(steps.T, indices=leaks, min_only=True)).any():
        raise InvalidModel("Under this policy an episode may never end, so it has no expected return.")
    values = linalg.spsolve((sparse.eye_array(count) - steps).tocsc(), np.concatenate(rewards))
    return float(chain.start @ np.atleast_1d(values)[starts])


def _joined(states: Array, memory: Array) -> Array:
    parts = [np.ascontiguousarray(part).view(np.uint8) for part in (states, memory)]
    return np.hstack(parts) if memory.size else parts[0]


def _keys(rows: Array) -> Array:
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
