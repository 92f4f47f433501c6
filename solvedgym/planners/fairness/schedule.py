"""Endless schedules that keep action counts in step with a fair mix.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses": methods 1 and 2
(equations 9 and 10), the choice between them (equation 19), and greedy ties (section 5.2).
"""

import numpy as np

from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.policies import FrequencyPolicy
from solvedgym.solvers.leximin.solve import Leximin


class Schedule:
    """Method 1 or 2, by default the one with the better guarantee."""

    def __init__(self, model: Fairness, fair: Leximin, method: int | None, greedy_ties: bool) -> None:
        guarantees = model.ledger.guarantees(fair.used)
        self.method = method or 1 + guarantees.index(max(guarantees))
        self.guarantee = guarantees[self.method - 1]
        self.fair = fair
        # Whole weights make equal ratios equal floats, so ties are exact and the schedule repeats.
        period = fair.period if fair.period is not None and fair.period < 2**53 else None
        weights = [max(float(fair.mix[action] * (period or 1)), 1e-280) for action in fair.used]
        ledger = model.ledger if greedy_ties else None
        self.policy = FrequencyPolicy(
            len(model.actions), model.horizon, fair.used, np.array(weights), self.method - 1, ledger
        )
