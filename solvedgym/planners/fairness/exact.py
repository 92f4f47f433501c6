"""The best worst risk for the horizon, over all actions.

The problem is NP-hard: Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case
Losses", Theorem 1. The paper gives no algorithm for it; see `search.py` and `sweep.py`.
"""

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.search import Search


def solve(model: Fairness, clock: Clock, *, gap: float = 0.0) -> Solution:
    """With a time limit, the limit on memory ends only the proof; without, it raises."""
    search = Search(model, clock, gap)
    search.run()
    return search.solution()
