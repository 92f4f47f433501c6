"""An upper bound on the best response to a machine, at a cost that is linear in the horizon.

Tell the responder the hidden pair as it was just before its present context. That can only help it, and
leaves one belief for each context and pair. Contexts are lengthened where what is told helps most.

With M the moves of a context's oldest class and s' the context without it, the recursion keeps only what
a context s loses by being told one stage less, loss(s) = V(s) - M V(s'):

    Q(s, a) - M V(s') = M (Q(s', a) - V(s')) + discount * sum over c of share(a, c) * next loss(s, then c)

where a context that is not in the set loses nothing. Over stages that repeat, the values are carried on by
the inequality of MacQueen, "A Modified Dynamic Programming Method for Markovian Decision Problems".
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.equilibrium import ordinary_scale
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.solvers.jit import njit

_GROWTH = 2  # of the contexts from one bound to the next
# Most new contexts are short ones, since a responder turns to whichever is left shallow. The others follow
# the scores alone, which finds the few long paths along which a game forgets slowly.
_SHORT_SHARE, _SHORT_BIAS = 0.85, 0.5
_STAGE_WORK, _CONTEXT_WORK = 30_000, 15_000  # in Python
_CONTEXT_BYTES = 2000
_FLOOR = 0.2  # the least share of the usual score that a context or an action gets
_SETTLED = 3e-5  # what skipping may add to the bound for each stage, in spreads of the reward


class DelayBound(NamedTuple):
    bound: float  # no policy earns more
    delay: int  # the longest context
    work: float  # spent so far


def delay_bounds(pomdp: ReplyPOMDP, work: float) -> Iterator[DelayBound]:
    """Bounds with ever more contexts, until the next would pass `work` nanoseconds or the memory limit."""
    sweep, contexts, spent = DelaySweep(pomdp), Contexts(len(pomdp.classes)), 0.0
    longest, pairs = len(pomdp.stages) - 1, max(len(stage.rewards) for stage in pomdp.stages)
    most = limits.memory / 2 / (16 * pairs + _CONTEXT_BYTES)
    while True:
        bound, scores = sweep.bound(contexts)
        each = _CONTEXT_WORK + sweep.swept * sweep.context_work
        spent += sweep.swept * sweep.fixed_work + len(contexts) * each
        yield DelayBound(bound, int(contexts.lengths.max()), float(spent))
        size = int(min(most, (work - spent - sweep.swept * sweep.fixed_work) / each))
        if size < 1.2 * len(contexts):
            return
        if size > 2.2 * _GROWTH * len(contexts):  # there is room for one more after it
            size = _GROWTH * len(contexts)
        short = int(_SHORT_SHARE * (size - len(contexts)))
        held = contexts.grown(scores * _SHORT_BIAS**contexts.lengths, len(contexts) + short, longest)
        held |= contexts.grown(scores, size - short, longest)
        if len(held) == len(contexts):
            return
        contexts = Contexts(contexts.classes, held)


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
        #: About the nanoseconds of a bound over all stages: for each context, and besides.
        self.context_work = actions * (entries / classes / 3 + self._pairs.sum())
        self.fixed_work = _STAGE_WORK * len(self._stages) + entries

    def bound(self, contexts: Contexts) -> tuple[float, Floats]:
        """No policy earns more than this. Beside it, about what being told is worth in each context."""
        (actions, classes), widest = self._shares.shape, int(self._pairs.max())
        shares = self._discount * self._shares
        losses, later = np.zeros((2, len(contexts), widest))
        advantages = np.zeros((contexts.lengths.max() + 1, widest, actions))
        scores, kernel = np.zeros((len(contexts), actions + 1)), _kernel(actions)
        tree = contexts.lengths, contexts.oldest, contexts.extended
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
            with contextlib.nullcontext() if kernel.signatures else deadline.paused():  # type: ignore[attr-defined]
                kernel(
                    at, *tree, self._pairs, self._rows, *self._moves, shares, self._chances,
                    later, losses, advantages, scores,
                )  # fmt: skip
            # So many earlier stages make the same step as this one.
            repeats = at - contexts.lengths.max() - self._first_alike[at]
            if repeats > 4 and swept % 8 == 0:
                moves = self._pairs[at], self._rows[at], *self._moves
                least, most = _gains(contexts.lengths, contexts.oldest, *moves, losses, later)
                if most - least <= self._tolerance:
                    losses[0] += most * math.fsum(self._discount ** np.arange(1, repeats + 1))
                    at -= repeats
            losses, later, at = later, losses, at - 1
        self.swept = swept / len(self._stages)
        return float(later[0, 0]), self._weighted(contexts, scores)

    def _weighted(self, contexts: Contexts, scores: Floats) -> Floats:
        """The worth of being told in each context, times a guess at how readily the responder goes there."""
        worth, regrets = scores[:, -1], scores[:, :-1]
        # An action that costs far more than being told is worth is not played, so what follows matters less.
        least = regrets.min(axis=1, keepdims=True)
        plausible = np.divide(least, regrets, out=np.ones_like(regrets), where=regrets > 0)
        played = (np.maximum(plausible, _FLOOR)[:, :, None] * self._shares).max(axis=1)
        weights = np.ones(len(contexts))
        for length in range(contexts.lengths.max()):
            nodes, new = np.nonzero((contexts.lengths == length)[:, None] & (contexts.extended >= 0))
            weights[contexts.extended[nodes, new]] = weights[nodes] * played[nodes, new]
        # A context where being told changes nothing may still lead to one where it does.
        typical = np.bincount(contexts.lengths, worth * weights) / np.bincount(contexts.lengths)
        floors = _FLOOR * np.minimum.accumulate(typical + 1e-9 * self._tolerance)
        weighted: Floats = worth * weights + floors[contexts.lengths]
        return weighted


@njit(nogil=True, error_model="numpy")
def _gains(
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
    for node in range(len(lengths)):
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
        lengths: Array,
        oldest: Array,
        extended: Array,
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
        scores: Floats,
    ) -> None:
        untold = np.zeros(actions)
        for node in range(len(lengths)):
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
            for new in range(extended.shape[1]):
                longer = extended[node, new]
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
                scores[node, action] -= untold[action]
            scores[node, actions] -= untold.max()

    return njit(nogil=True, error_model="numpy")(step)
