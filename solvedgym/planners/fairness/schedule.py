"""Endless schedules that keep action counts in step with a fair mix.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses": methods 1 and 2
(equations 9 and 10), the choice between them (equation 19), and greedy ties (section 5.2).
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from solvedgym.models.fairness.leximin import Leximin
from solvedgym.models.fairness.model import Fairness
from solvedgym.models.types import Array
from solvedgym.planners.fairness.policies import FrequencyPolicy


class Schedule:
    """Method 1 or 2, by default the one with the better guarantee. Iterating gives actions for ever."""

    def __init__(self, model: Fairness, fair: Leximin, method: int | None, greedy_ties: bool) -> None:
        guarantees = model.ledger.guarantees(fair.used)
        self.method = method or 1 + guarantees.index(max(guarantees))
        self.guarantee = guarantees[self.method - 1]
        self.fair = fair
        # Whole weights make equal ratios equal floats, so ties are exact and the schedule repeats.
        self._period = fair.period if fair.period is not None and fair.period < 2**53 else None
        weights = [max(float(fair.mix[action] * (self._period or 1)), 1e-280) for action in fair.used]
        ledger = model.ledger if greedy_ties else None
        self.policy = FrequencyPolicy(
            len(model.actions), model.horizon, fair.used, np.array(weights), self.method - 1, ledger
        )

    def __iter__(self) -> Iterator[int]:
        steps = self._in_order if self.policy.ledger is None else self._with_greedy_ties
        if self._period is not None and self._period <= 2**16:
            return itertools.cycle(itertools.islice(steps(), self._period))
        periods = (itertools.islice(steps(), self._period) for _ in itertools.count())
        return itertools.chain.from_iterable(periods)

    def rota(self, steps: int) -> Array:
        return np.fromiter(self, dtype=np.int32, count=steps)

    def _dues(self) -> Iterator[tuple[float, int]]:
        """Every turn's ratio and action, in order. A ratio is one division, so errors never add up."""
        lead, pairs = (
            self.policy.lead,
            zip(self.policy.used.tolist(), self.policy.weights.tolist(), strict=True),
        )
        heap = sorted((lead / weight, action, lead, weight) for action, weight in pairs)
        while True:
            due, action, count, weight = heap[0]
            yield due, action
            heapq.heapreplace(heap, ((count + 1) / weight, action, count + 1, weight))

    def _in_order(self) -> Iterator[int]:
        return (action for _, action in self._dues())

    def _with_greedy_ties(self) -> Iterator[int]:
        ledger, used = self.policy.ledger, self.policy.used
        assert ledger is not None
        counts, entries = dict.fromkeys(used.tolist(), 0), ledger.entries[used]
        tied: list[int] = []
        previous = None
        for due, action in self._dues():
            while tied and due != previous:
                chosen = tied[0]
                if len(tied) > 1:
                    chosen = ledger.fairest(np.dot(list(counts.values()), entries), np.array(tied))
                tied.remove(chosen)
                counts[chosen] += 1
                yield chosen
            tied.append(action)
            previous = due
