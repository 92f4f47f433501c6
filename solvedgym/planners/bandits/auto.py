"""`exact` where it takes seconds and fits in memory, and otherwise `index`."""

from solvedgym.models.bandits.model import Bandit
from solvedgym.models.clock import Clock
from solvedgym.models.limits import limits
from solvedgym.models.solution import Solution
from solvedgym.planners.bandits import exact, joints
from solvedgym.planners.dispatch import run

_MOST_SECONDS = 5.0


def solve(model: Bandit, clock: Clock, *, gap: float | None = None, seed: int = 0) -> Solution:
    size = joints.size(model.graph)
    quick = size.seconds <= min(_MOST_SECONDS, clock.remaining)
    fits = quick and exact.memory(model.graph, size) <= limits.memory
    return run(model, "exact" if fits else "index", clock, gap=gap, seed=seed)
