"""An upper bound on the best response to a machine, at a cost that is linear in the horizon.

Tell the responder the hidden pair as it was just before its present context. That can only help it, and
leaves one belief for each context and pair.

With M the moves of a context's oldest class and s' the context without it, the recursion keeps only what
a context s loses by being told one stage less, loss(s) = V(s) - M V(s'):

    Q(s, a) - M V(s') = M (Q(s', a) - V(s')) + discount * sum over c of share(a, c) * next loss(s, then c)

where a context that is not in the set loses nothing. Over stages that repeat, the values are carried on by
the inequality of MacQueen, "A Modified Dynamic Programming Method for Markovian Decision Problems".
"""

import contextlib
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.types import Array, Floats
from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.equilibrium import ordinary_scale
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.solvers.jit import njit

_STAGE_WORK = 30_000  # in Python
# What skipping may add to the bound for each stage: in spreads of the reward, and in what telling adds.
_SETTLED, _SETTLED_SHARE = 3e-5, 0.05


class DelaySweep:
    """The POMDP's stages in flat arrays, and the bounds from them."""

    def __init__(self, pomdp: ReplyPOMDP) -> None:
        self._stages, self._shares = pomdp.stages, pomdp.classes.shares
        self._discount, (actions, classes) = pomdp.model.discount, self._shares.shape
        self._pairs = np.array([len(stage.rewards) for stage in self._stages])
        # By stage and class, the first row of those moves.
        self._rows = np.zeros((len(self._stages), classes), dtype=np.int64)
        self._first_alike = np.arange(len(self._stages))
        blocks, rows = [], 0
        for at, stage in enumerate(self._stages[:-1]):
            if at and stage is self._stages[at - 1]:
                self._rows[at], self._first_alike[at] = self._rows[at - 1], self._first_alike[at - 1]
                continue
            self._rows[at] = rows + len(stage.rewards) * np.arange(classes)
            blocks += stage.by_class
            rows += stage.moves.shape[0]
        self._moves = (
            np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]), dtype=np.uint64),
            np.concatenate([[], *(block.indices for block in blocks)]).astype(np.uint32),
            np.concatenate([[], *(block.data for block in blocks)]),
        )
        # The chances of the pairs in uniform play. They only guide the choice of contexts.
        self._chances = np.zeros((len(self._stages), self._pairs.max()))
        self._chances[0, 0], entries = 1, 0
        for at, stage in enumerate(self._stages[:-1]):
            flows = np.outer(self._chances[at, : self._pairs[at]], self._shares.mean(axis=0))
            self._chances[at + 1, : self._pairs[at + 1]] = flows.ravel() @ stage.moves
            entries += stage.moves.nnz
        self._tolerance = _SETTLED * ordinary_scale(pomdp.model)
        self.swept = 1.0  # the share of the stages that the latest bound did not skip
        self._work = (
            _STAGE_WORK * len(self._stages) + entries,
            actions * (entries / classes / 2 + 1.5 * self._pairs.sum()),
        )

    @property
    def work(self) -> tuple[float, float]:
        """About the nanoseconds of the latest bound: besides its contexts, and for each."""
        return self.swept * float(self._work[0]), self.swept * float(self._work[1])

    def chances(self, contexts: Contexts) -> Floats:
        """The chance of each context's observations, given its actions, at the end of uniform play."""
        tree = contexts.depth_first, contexts.lengths, contexts.oldest
        with _compiling(_chances):
            return _chances(*tree, self._pairs, self._rows, *self._moves, self._chances)

    def bound(self, contexts: Contexts, looseness: float = 0.0) -> tuple[float, Floats]:
        """No policy earns more than this. `looseness` is about what being told adds to it in a stage.

        Beside it, as [context][action]: what the action loses in a stage against the best ones for whatever
        is told, times the context's chance.
        """
        (actions, classes), widest = self._shares.shape, int(self._pairs.max())
        shares = self._discount * self._shares
        losses, later = np.zeros((2, len(contexts), widest))
        advantages = np.zeros((contexts.depth + 1, widest, actions))
        regrets, kernel = np.zeros((len(contexts), actions)), _kernel(actions)
        tree = contexts.depth_first, contexts.lengths, contexts.oldest
        counts = np.zeros(contexts.depth + 1)  # of the stages in which contexts of each length were swept
        at, swept = len(self._stages) - 1, 0
        while at >= 0:
            deadline.check()
            stage, swept = self._stages[at], swept + 1
            totals = stage.rewards
            if stage.moves is not None:
                totals = (
                    totals + (stage.moves @ later[0, : self._pairs[at + 1]]).reshape(-1, classes) @ shares.T
                )
            advantages[0, : len(totals)] = totals
            with _compiling(kernel):
                kernel(
                    at, *tree, contexts.newer, self._pairs, self._rows, *self._moves, shares, self._chances,
                    later, losses, advantages, regrets,
                )  # fmt: skip
            counts[: at + 1] += 1
            # So many earlier stages make the same step as this one.
            repeats = at - contexts.depth - self._first_alike[at]
            if repeats > 4 and swept % 8 == 0:
                with _compiling(_gains):
                    least, most = _gains(*tree, self._pairs[at], self._rows[at], *self._moves, losses, later)
                if most - least <= max(self._tolerance, _SETTLED_SHARE * looseness):
                    losses[0] += most * math.fsum(self._discount ** np.arange(1, repeats + 1))
                    at -= repeats
            losses, later, at = later, losses, at - 1
        self.swept = swept / len(self._stages)
        return float(later[0, 0]), regrets / np.maximum(counts, 1)[contexts.lengths, None]


def _compiling(kernel: Any) -> contextlib.AbstractContextManager[Any]:
    """A kernel's first call compiles it, which does not count against a time limit."""
    return contextlib.nullcontext() if kernel.signatures else deadline.paused()


@njit(nogil=True, error_model="numpy")
def _chances(
    order: Array,
    lengths: Array,
    oldest: Array,
    pairs: Array,
    rows: Array,
    bounds: Array,
    targets: Array,
    moves: Floats,
    before: Floats,
) -> Floats:
    found, ahead = np.ones(len(order)), np.ones((lengths.max() + 1, pairs.max()))
    for node in order[1:]:
        depth = lengths[node]
        told = max(len(pairs) - 1 - depth, 0)
        begins, total = bounds[rows[told, oldest[node]] :], 0.0
        for pair in range(pairs[told] if depth < len(pairs) else 0):
            chance = 0.0
            for move in range(begins[pair], begins[pair + 1]):
                chance += moves[move] * ahead[depth - 1, targets[move]]
            ahead[depth, pair] = chance
            total += before[told, pair] * chance
        found[node] = total
    return found


@njit(nogil=True, error_model="numpy")
def _gains(
    order: Array,
    lengths: Array,
    oldest: Array,
    pairs: int,
    rows: Array,
    bounds: Array,
    targets: Array,
    moves: Floats,
    losses: Floats,
    later: Floats,
) -> tuple[float, float]:
    """The least and the most that any belief has gained in one stage, where all stages in reach are alike."""
    gains, chances = np.empty((lengths.max() + 1, pairs)), np.empty((lengths.max() + 1, pairs))
    least, most = np.inf, -np.inf
    for node in order:
        depth, begins = lengths[node], bounds[rows[oldest[node]] :]
        for pair in range(pairs):
            gain, chance = losses[node, pair] - later[node, pair], 0.0 if node else 1.0
            if node:
                for move in range(begins[pair], begins[pair + 1]):
                    gain += moves[move] * gains[depth - 1, targets[move]]
                    chance += moves[move] * chances[depth - 1, targets[move]]
            gains[depth, pair], chances[depth, pair] = gain, chance
            if chance > 0:
                least, most = min(least, gain / chance), max(most, gain / chance)
    return least, most


@cache
def _kernel(actions: int) -> Callable[..., None]:
    """One stage of the recursion. The empty context's loss is its whole value."""

    def step(
        stage: int,
        order: Array,
        lengths: Array,
        oldest: Array,
        newer: Array,
        pairs: Array,
        rows: Array,
        bounds: Array,
        targets: Array,
        moves: Floats,
        shares: Floats,
        chances: Floats,
        later: Floats,
        losses: Floats,
        advantages: Floats,
        regrets: Floats,
    ) -> None:
        untold = np.zeros(actions)
        for node in order:
            told = stage - lengths[node]
            if told < 0:
                continue
            count, totals = pairs[told], advantages[lengths[node]]
            if node:
                parent, begins = advantages[lengths[node] - 1], bounds[rows[told, oldest[node]] :]
                for pair in range(count):
                    # Two actions at a time keep their sums in registers.
                    for action in range(0, actions, 2):
                        first = second = 0.0
                        for move in range(begins[pair], begins[pair + 1]):
                            first += moves[move] * parent[targets[move], action]
                            second += moves[move] * parent[targets[move], min(action + 1, actions - 1)]
                        totals[pair, action], totals[pair, min(action + 1, actions - 1)] = first, second
            for new in range(newer.shape[1]):
                longer = newer[node, new]
                for action in range(actions):
                    if longer >= 0 and shares[action, new] > 0:
                        for pair in range(count):
                            totals[pair, action] += shares[action, new] * later[longer, pair]
            untold[:] = 0
            for pair in range(count):
                best = totals[pair, 0]
                for action in range(1, actions):
                    best = max(best, totals[pair, action])
                losses[node, pair] = best
                for action in range(actions):
                    totals[pair, action] -= best
                    untold[action] += chances[told, pair] * totals[pair, action]
            for action in range(actions):
                regrets[node, action] -= untold[action]

    return njit(nogil=True, error_model="numpy")(step)
