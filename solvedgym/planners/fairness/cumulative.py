"""Ties between a frequency method's turns, broken so that nobody is always the one who is behind.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 5.2. A beneficiary's
cumulative risk is the sum of its risks over the steps so far, each weighted by the chance that the game
ends there.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from operator import add

from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.policies import FrequencyPolicy


def with_cumulative_ties(
    model: Fairness, policy: FrequencyPolicy, lengths: Mapping[int, int] | None = None
) -> Iterator[int]:
    """The endless schedule. Without `lengths`, all steps weigh alike.

    Of the tied actions it takes the one that leaves the leximin-best cumulative risks, and then risks.
    """
    changes = dict(zip(policy.used.tolist(), model.whole_changes(policy.used)[0], strict=True))
    weights = (
        itertools.repeat(1) if lengths is None else (lengths.get(step, 0) for step in itertools.count(1))
    )
    risks = cumulative = [0] * len(model.beneficiaries)
    for tied in policy.due_together():
        for weight in itertools.islice(weights, len(tied)):
            after = {action: _step(cumulative, risks, changes[action], weight) for action in tied}
            chosen = tied[0] if len(tied) == 1 else max(tied, key=lambda a: list(map(sorted, after[a])))
            tied.remove(chosen)
            cumulative, risks = after[chosen]
            yield chosen


def _step(
    cumulative: list[int], risks: list[int], change: Sequence[int], weight: int
) -> tuple[list[int], list[int]]:
    risks = list(map(add, risks, change))
    return [total + weight * risk for total, risk in zip(cumulative, risks, strict=True)], risks
