"""`exact` where it takes seconds and fits in memory, and otherwise the best approximation that does."""

import contextlib

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.planners.bandits import exact, joint_states, timing
from solvedgym.planners.bandits.exact_beta import planner as exact_beta
from solvedgym.planners.dispatch import run

_MOST_SECONDS = 5.0


def solve(model: Bandit, clock: Clock, *, gap: float | None = None, seed: int = 0) -> Solution:
    if exact_beta.is_quick(model, clock):
        return run(model, "exact", clock)
    if isinstance(model, BernoulliBandit) and model.is_huge:
        return run(model, "tuned-gittins", clock, gap=gap, seed=seed)
    graph, fits = model.graph, False
    with contextlib.suppress(timing.OutOfTime):
        size = joint_states.size(graph, timing.Deadline(clock.portion(0.25), exact.GRACE))
        fits = (
            size.seconds <= min(_MOST_SECONDS, clock.remaining) and exact.memory(graph, size) <= limits.memory
        )
    name = timing.approximation(graph)
    if isinstance(model, BernoulliBandit) and (model.preemption or name != "index"):
        name = "tuned-gittins"
    return run(model, "exact" if fits else name, clock, gap=gap, seed=seed)
