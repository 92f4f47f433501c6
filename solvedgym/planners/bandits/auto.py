"""`exact` where it takes seconds and fits in memory, and otherwise the best approximation that does."""

import contextlib

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.planners.bandits import exact, flat_price, joint_states, timing
from solvedgym.planners.bandits.exact_beta import planner as exact_beta
from solvedgym.planners.dispatch import run

_MOST_SECONDS = 5.0
_DEAR_SECONDS = 0.05  # for the relaxation's first passes, of which it may take thousands
_CLOSE = 0.01  # of the bound: `flat-price` then leaves `index` little to gain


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
    if not fits and name == "index" and timing.least_seconds(graph) > _DEAR_SECONDS:
        with clock.excusing():
            flat_price.compile_kernels()
        quick = run(model, "flat-price", clock.portion(0.3), seed=seed)
        if quick.upper - min(quick.lower, quick.value) <= (_CLOSE * quick.upper if gap is None else gap):
            return quick
    return run(model, "exact" if fits else name, clock, gap=gap, seed=seed)
