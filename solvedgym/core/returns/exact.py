"""A policy's exact expected return, by listing the states that it reaches."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.rows import distinct, keys
from solvedgym.core.types import Array, Floats, Ints

# Listing gives way to sampling past either: about ten seconds of work, or this share of the memory limit.
_MOST_BYTES_LISTED = 2**31
_MEMORY_SHARE = 1 / 8
_BATCH_BYTES = 2**24
_DEEPEST = 5000  # steps from the start, to which states that may be infinitely many are listed


class _Moves(NamedTuple):
    """Every way to go on from some states, and what ending or going on pays."""

    rewards: Floats  # expected, for each state asked about
    sources: Ints
    chances: Floats
    rows: Array


class Recurrence(NamedTuple):
    """A chain whose states recur, listed whole."""

    start: Floats
    steps: Any  # sparse, as [row][next row]
    rewards: Floats


class _Chain:
    """The Markov chain of a process under a policy. A row holds the bytes of a state and of a memory."""

    def __init__(self, process: Process, policy: Policy, noting: bool = False) -> None:
        self.process, self.policy = process, repeatable(policy)
        self._rng = np.random.default_rng(0)  # part of the interface; a repeatable policy leaves it alone
        states, self.start = process.starts()
        memory = self.policy.first_memory(len(states), self._rng)
        self._kinds = states.dtype, memory.dtype
        self._state_bytes = states[0].nbytes
        self.first = _joined(states, memory)
        self._listed = self._listed_before = self._step_before = 0
        self._noted: list[tuple[Array, Floats]] | None = [] if noting else None

    def noted(self) -> tuple[Array, Floats]:
        """The states asked about since the last call, and the policy's distributions there."""
        assert self._noted is not None
        states, choices = map(np.concatenate, zip(*self._noted, strict=True))
        self._noted.clear()
        return states, choices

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
        if self._noted is not None:
            self._noted.append((states, choices))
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

    def expect(self, done: int, steps: float) -> None:
        """Give up now if so many more steps would be too much, going by the last two."""
        last = self._listed - self._listed_before
        if self._listed > _MOST_BYTES_LISTED / 100 and last > self._step_before > 0:
            # Polynomial growth slows as 1 / step. The square errs on the side of going on.
            slowing = (done / (done + np.arange(1, min(steps, 100) + 1))) ** 2
            steps = max(steps, np.cumprod(1 + (last / self._step_before - 1) * slowing).sum())
        if self._listed + steps * last > _MOST_BYTES_LISTED:
            raise NotListable
        self._listed_before, self._step_before = self._listed, last

    def _spend(self, listed: int) -> None:
        self._listed += listed
        if self._listed > _MOST_BYTES_LISTED:
            raise NotListable


def exact_return(process: Process, policy: Policy) -> float:
    """Raises NotListable where the states are too many or the policy has randomness of its own."""
    chain = _Chain(process, policy)
    if not process.cyclic:
        return sum(reward for reward, _, _ in _forward(chain))
    from scipy import sparse
    from scipy.sparse import linalg

    start, steps, rewards = _list_cycles(chain)
    return float(
        start @ np.atleast_1d(linalg.spsolve((sparse.eye_array(len(start)) - steps).tocsc(), rewards))
    )


def stepwise_play(process: Process, policy: Policy) -> Iterator[tuple[Array, Floats]]:
    """Each step's states, and the chance of being there and playing each action."""
    chain = _Chain(process, policy, noting=True)
    for _, _, reach in _forward(chain):
        states, choices = chain.noted()
        yield states, choices * reach[:, None]


def recurrent_play(process: Process, policy: Policy) -> tuple[Recurrence, Array, Floats]:
    """The chain, and for each of its rows the state and the policy's distribution."""
    chain = _Chain(process, policy, noting=True)
    return _list_cycles(chain), *chain.noted()


def episode_steps() -> Iterator[int]:
    """Count an episode's steps, up to the limit."""
    yield from range(limits.horizon + 1)
    limits.require("horizon", limits.horizon + 1, "The length of an episode of this policy")


def chance_of_outlasting(process: Process, policy: Policy, steps: int, negligible: float) -> float:
    """That an episode has more than so many steps; or any `negligible` number above that."""
    for step, (_, going, _) in enumerate(_forward(_Chain(process, policy)), 1):
        if step == steps or going <= negligible:
            return going
    return 0.0


def _forward(chain: _Chain) -> Iterator[tuple[float, float, Floats]]:
    """Each step's expected reward, the chance that the episode goes on after it, and each row's chance."""
    rows, reach = chain.first, chain.start
    for step in episode_steps():
        if chain.process.widening:
            chain.expect(step, chain.process.most_steps - step)
        moves = chain.moves(rows)
        flows = reach[moves.sources] * moves.chances
        yield float(reach @ moves.rewards), float(flows.sum()), reach
        if not len(moves.rows):
            break
        rows, merged = distinct(moves.rows)
        reach = np.bincount(merged, flows).astype(np.float64)


def _list_cycles(chain: _Chain) -> Recurrence:
    from scipy import sparse
    from scipy.sparse import csgraph

    numbers: dict[bytes, int] = {}

    def number(rows: Array) -> tuple[Ints, Array]:
        known = len(numbers)
        found = np.array([numbers.setdefault(key, len(numbers)) for key in keys(rows).tolist()], dtype=int)
        different, first = np.unique(found, return_index=True)
        return found, rows[first[different >= known]]

    starts, rows = number(chain.first)
    rewards: list[Floats] = []
    sources, targets, chances = [], [], []
    while len(rows):
        # A memory that never repeats would otherwise be listed for ever.
        if len(numbers) > 200_000 or len(numbers) * rows.shape[1] > 2**26:
            raise NotListable
        if len(rewards) > _DEEPEST and chain.process.unbounded:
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
    return Recurrence(
        np.bincount(starts, chain.start, count).astype(np.float64), steps, np.concatenate(rewards)
    )


def _joined(states: Array, memory: Array) -> Array:
    parts = [np.ascontiguousarray(part).view(np.uint8) for part in (states, memory)]
    return np.hstack(parts) if memory.size else parts[0]
