"""One pass over the steps, which keeps for each vector of risks the best worst risk on a way to it.

Risks depend on the action counts alone, so this is a bottleneck path over count vectors; counts
that give the same risks are merged too.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from solvedgym.models.clock import Clock
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.limits import limits
from solvedgym.models.types import Array, Floats

_BLOCK = 2**16  # numbers worked on at once, so that they stay in the processor's cache
_STEP_WORK = 30_000  # what a step's NumPy calls cost, in operations on one number
_LINK_BYTES = 160  # an array's own size


class Outcome(NamedTuple):
    rota: Array | None  # the best found whose worst risk is above the floor
    upper: float  # no rota does better


class Sweeper:
    """Sweeps until its work or its clock runs out. States are the columns of [sum][state]."""

    def __init__(self, ledger: Ledger, clock: Clock) -> None:
        self.work_left = math.inf
        self._ledger, self._clock = ledger, clock
        self._entries = np.ascontiguousarray(ledger.entries.T)
        self.cheap_width = max(1, _STEP_WORK // (10 * self._entries.size))  # narrower is hardly quicker
        sizes = np.abs(self._entries).max(axis=1, keepdims=True)
        self._mixer = np.random.default_rng(0).uniform(1, 2, sizes.shape) / np.maximum(sizes, 1e-300)

    @property
    def spent(self) -> bool:
        return self.work_left <= 0 or self._clock.expired

    def sweep(self, horizon: int, floor: float, width: int) -> Outcome:
        """Follow risks that stay above `floor`, and at most `width` vectors of them at a step."""
        sums, worst = np.zeros((len(self._entries), 1)), np.zeros(1)
        links: list[Array] = []  # for each step and state, its parent times the actions, plus its action
        dropped, held = -math.inf, 0  # the most that any way given up could have reached
        marked_step, marked = 0, (sums, worst)
        for step in range(1, horizon + 1):
            if (children := self._children(sums, worst, floor, held)) is None:
                return Outcome(None, max(dropped, float(worst.max())))
            link, worst, pruned = children
            dropped = max(dropped, pruned)
            if not len(link):
                return Outcome(None, dropped)
            link, worst, sums = self._merged(link, worst, sums)
            if len(link) > width and step < horizon:
                order = np.argsort(self._distress(sums, floor), kind="stable")
                dropped, kept = max(dropped, float(worst[order[width:]].max())), np.sort(order[:width])
                link, worst, sums = link[kept], worst[kept], sums[:, kept]
            links.append(link)
            held += link.nbytes + _LINK_BYTES
            # Brent's cycle finding: from a step that repeats an earlier one, all of them repeat.
            if np.array_equal(worst, marked[1]) and np.array_equal(sums, marked[0]):
                break
            if step > 2 * marked_step and step < horizon:
                marked_step, marked = step, (sums, worst)
        rota = self._trace(links, marked_step, int(worst.argmax()), horizon)
        return Outcome(rota, max(dropped, float(worst.max())))

    def _children(
        self, sums: Floats, worst: Floats, floor: float, held: int
    ) -> tuple[Array, Floats, float] | None:
        """Links and worst risks of the moves that stay above the floor, and the best of the others."""
        numbers, actions = self._entries.shape
        size, links, worsts, pruned = max(1, _BLOCK // self._entries.size), [], [], -math.inf
        self.work_left -= _STEP_WORK
        for begin in range(0, len(worst), size):
            if self.spent:
                return None
            after = self._entries[:, :, None] + sums[:, None, begin : begin + size]
            lowest = self._ledger.risks(after.T).min(axis=2)
            reached = np.minimum(lowest, worst[begin : begin + size, None]).ravel()
            alive = reached > floor
            pruned = max(pruned, float(reached.max(where=~alive, initial=-math.inf)))
            links.append(np.flatnonzero(alive) + begin * actions)
            worsts.append(reached[alive])
            self.work_left -= after.size + 2 * len(reached) + (60 + 4 * numbers) * len(links[-1])
            held += (32 * numbers + 96) * len(links[-1])
            limits.require("memory", held, "The exact search", 'Use the planner "auto", or set a time_limit.')
        return np.concatenate(links), np.concatenate(worsts), pruned

    def _merged(self, link: Array, worst: Floats, before: Floats) -> tuple[Array, Floats, Floats]:
        """Of the moves that lead to the same sums, the one with the best worst risk."""
        parents, actions = np.divmod(link, self._entries.shape[1])
        sums = before.take(parents, axis=1) + self._entries.take(actions, axis=1)
        # The key only brings equal sums together; they are then compared in full.
        order = np.lexsort((-worst, (sums * self._mixer).sum(axis=0)))
        sums = sums.take(order, axis=1)
        first = np.ones(len(order), dtype=np.bool_)
        first[1:] = (sums[:, 1:] != sums[:, :-1]).any(axis=0)
        return link[order[first]], worst[order[first]], sums.compress(first, axis=1)

    def _distress(self, sums: Floats, floor: float) -> Floats:
        """How close to the floor the risks are, by a measure in which the lowest count most."""
        distress: Floats = np.exp(self._ledger.risks(sums.T) / floor).sum(axis=1)
        return distress

    def _trace(self, links: list[Array], cycle_start: int, state: int, horizon: int) -> Array:
        """Follow links back from the last state, going round the cycle until the rota is long enough."""
        cycle = links[cycle_start:]
        rounds = -((len(links) - horizon) // len(cycle))
        backwards = itertools.chain(*itertools.repeat(cycle[::-1], rounds), reversed(links))
        rota = []
        for link in backwards:
            state, action = divmod(link.item(state), self._entries.shape[1])
            rota.append(action)
        return np.array(rota[::-1][:horizon], dtype=np.int32)
