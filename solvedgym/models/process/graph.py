"""Every state of a process, and the chances of moving between them."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats
from solvedgym.models.process.chains import states_ahead
from solvedgym.models.process.numbering import Numbering
from solvedgym.solvers.jit import njit

#: Rules that end no episode in so many steps are taken to be mistaken, unless they give `most_steps`.
PATIENCE = 50_000
_BRANCHES = 2**16  # in one batch, which then fits the processor's cache
_DEEP = 2000  # steps from the start, after which further states are guessed


class OutOfTime(Exception):
    """The clock expired before there was anything to return."""


@dataclass(frozen=True, eq=False)
class Graph:
    states: Numbering
    start: Floats  # for each state
    #: A sparse matrix with a row for each state and action in turn, and a column for each next state.
    #: It leaves out the outcomes that end an episode.
    moves: Any
    rewards: Floats  # expected, as [state][action]
    ends: Floats  # the chance that the episode ends, likewise
    legal: Array
    observations: Numbering
    looks: Array  # each state's number among the observations

    @functools.cached_property
    def _sorted(self) -> tuple[Array | None, float]:
        order, steps = _topological(self.moves.indptr[:: self.rewards.shape[1]].copy(), self.moves.indices)
        return (order[::-1].copy(), steps) if len(order) == len(self.states) else (None, math.inf)

    @property
    def backwards(self) -> Array | None:
        """The states, each after all that it leads to. None if there is a cycle."""
        return self._sorted[0]

    @property
    def most_steps(self) -> float:
        return self._sorted[1]

    def action_values(self, values: Floats) -> Floats:
        """As [state][action], given the values of the next states."""
        found: Floats = self.rewards + (self.moves @ values).reshape(self.rewards.shape)
        return found


def list_states(process: Process, clock: Clock | None = None, guess: bool = False) -> Graph:
    """Breadth first, also by illegal actions, which an agent may take. Raises TooLarge and OutOfTime.

    `guess` is for rules that raise InvalidModel, and nothing else, for a state that they do not expect.
    """
    first, chances = process.starts()
    states, observations = Numbering(first), Numbering(process.low.reshape(1, -1))
    starts = states.add(first[chances > 0])
    parts: list[tuple[Array, ...]] = []
    done = held = depth = depth_ends_at = 0
    size, has_end, has_illegal, guess_at, skipped = 1, False, False, _DEEP, 0
    while done < len(states):
        if clock is not None and clock.expired:
            raise OutOfTime
        if done >= depth_ends_at:
            depth, skipped, count = depth + 1 + skipped, 0, len(states) - done
            if not has_end and depth > (PATIENCE if process.most_steps == math.inf else process.most_steps):
                raise no_end(states.rows[done], depth - 1)
            if guess and depth >= guess_at and 16 * count <= min(size, done):
                rows, steps = states.rows, min(size // count, depth)
                ahead = states_ahead(process, rows[done - count : done], rows[done:], steps)
                states.add(ahead)
                skipped = len(ahead) // count
                guess_at = depth if skipped >= 16 else depth + 200
            depth_ends_at = len(states)
        batch = states.rows[done : min(done + size, depth_ends_at)].copy()
        try:
            seen, legal = process.observe(batch), process.legal(batch).astype(np.bool_)
            looks = observations.add(seen.reshape(len(batch), -1))
            *part, width = _expanded(process, states, batch)
        except InvalidModel as error:
            if not has_illegal or "illegal" in str(error):
                raise
            hint = "Illegal actions are followed too, and need outcomes that keep to the rules."
            raise InvalidModel(f"{error} {hint}") from error.__cause__
        parts.append((*part, legal, looks))
        has_end, has_illegal = has_end or part[-1].any(), has_illegal or not legal.all()
        done, held = done + len(batch), held + sum(each.nbytes for each in parts[-1])
        size = max(1, _BRANCHES // max(width * (1 + first[0].nbytes // 64), process.low.size // 16))
        limits.require("states", len(states), "The number of states found so far")
        limits.require("memory", 3 * held + 2 * (states.nbytes + observations.nbytes), "Listing the states")
    targets, weights, counts, rewards, ends, legal, looks = map(np.concatenate, zip(*parts, strict=True))
    rows = np.zeros(len(counts) + 1, np.int32 if len(targets) < 2**31 else np.int64)
    np.cumsum(counts, out=rows[1:])
    moves: Any = sparse.csr_array(
        (weights.astype(np.float64, copy=False), targets, rows), shape=(len(counts), done)
    )
    start = np.bincount(starts, chances[chances > 0], done).astype(np.float64)
    rewards, ends = (each.reshape(done, -1).astype(np.float64, copy=False) for each in (rewards, ends))
    return Graph(states, start, moves, rewards, ends, legal, observations, looks)


def _expanded(process: Process, states: Numbering, batch: Array) -> tuple[Any, ...]:
    """The batch's part of a Graph, and how many outcomes a state has."""
    count = len(batch)
    batch, actions = batch.repeat(process.actions, axis=0), np.tile(np.arange(process.actions), count)
    table = process.chances(batch, actions)
    cells = np.flatnonzero(table)
    pairs = cells // table.shape[1]
    chances, outcomes = table.ravel()[cells], cells - pairs * table.shape[1]
    after, paid, ended = process.advance(batch.take(pairs, axis=0), actions[pairs], outcomes)
    rewards, ends = np.bincount(pairs, chances * paid, len(batch)), np.zeros(len(batch), np.float64)
    if ended.any():
        process.observe(after.compress(ended, axis=0))  # so that a mistake shows now, and not in training
        ends += np.bincount(pairs[ended], chances[ended], len(batch))
        after, chances, pairs = after.compress(~ended, axis=0), chances[~ended], pairs[~ended]
    counts = np.bincount(pairs, minlength=len(batch)).astype(np.int32)
    return states.add(after), chances, counts, rewards, ends, table.size // count


def no_end(state: Array, steps: float) -> InvalidModel:
    return InvalidModel(
        f"An episode never ends, it seems: advance has ended none in {steps:,} steps, and goes on in state "
        f"{state.tolist()}. If episodes are that long, set most_steps to the length of the longest."
    )


@njit()
def _topological(rows: Array, targets: Array) -> tuple[Array, int]:
    """Kahn's algorithm, and the states on the longest path. States on or after a cycle are left out."""
    count = len(rows) - 1
    waiting, order, found = np.zeros(count, np.int32), np.empty(count, np.int32), 0
    for target in targets:
        waiting[target] += 1
    for state in range(count):
        if waiting[state] == 0:
            order[found] = state
            found += 1
    done = longest = level_ends_at = 0
    while done < found:
        if done == level_ends_at:
            longest, level_ends_at = longest + 1, found
        for move in range(rows[order[done]], rows[order[done] + 1]):
            waiting[targets[move]] -= 1
            if waiting[targets[move]] == 0:
                order[found] = targets[move]
                found += 1
        done += 1
    return order[:found], longest
