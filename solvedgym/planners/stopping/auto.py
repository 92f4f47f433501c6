"""The quicker of dp and max-plus, among those that fit. Where neither does, value-iteration."""

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.stopping.model import GraphStopping
from solvedgym.planners.dispatch import run
from solvedgym.planners.stopping import dp, max_plus


def solve(model: GraphStopping, clock: Clock) -> Solution:
    if not prefers_squaring(model):
        return run(model, "dp", clock)
    return run(model, "max-plus" if max_plus.memory(model) <= limits.memory else "value-iteration", clock)


def prefers_squaring(model: GraphStopping) -> bool:
    graph, steps = model.graph, model.law.steps
    if steps > limits.horizon or dp.memory(model) > limits.memory:
        return True
    # In nanoseconds, roughly. Where both are instant dp wins, since it is optimal off its own walk too.
    stepping = steps * (10_000 + 4 * len(graph.targets))
    squaring = max_plus.levels(model) * graph.vertices**3 + max_plus.leg_count(model) * (
        80_000 + 10 * graph.vertices**2
    )
    return max_plus.memory(model) <= limits.memory and max(squaring, 10**8) < stepping
