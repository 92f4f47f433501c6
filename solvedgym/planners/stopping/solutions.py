"""From a plan to a Solution. The value is always worked out again from the plan's own walk."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution, Table
from solvedgym.models.stopping.lasso import Lasso, Walk
from solvedgym.models.stopping.model import AdversarialStopping, GraphModel, GraphStopping
from solvedgym.models.stopping.names import all_plain
from solvedgym.models.stopping.stopper import STOPPER, WALKER
from solvedgym.planners.stopping.policies import Plan, StationaryPlan, WorstStopper

_ROWS_A_SECOND = 50_000  # of the table of stops


def under_law(
    model: GraphStopping,
    plan: Plan,
    upper: Fraction,
    clock: Clock,
    walk: Walk | None = None,
    **details: Any,
) -> Solution:
    """`walk` is the plan's, if that is at hand. The table of stops holds as many as the time allows."""
    walk, graph, law = walk or plan.walk(model), model.graph, model.law
    value = expected_total(model, walk)
    times = law.times[: int(min(len(law.times), _ROWS_A_SECOND * (clock.remaining + 0.2)))]
    names = _names(model, [graph.targets.item(walk.edge(time)) for time in times])
    stops = [
        (time, model.stopping[time], name, Fraction(walk.total(time), graph.scale))
        for time, name in zip(times, names, strict=True)
    ]
    details["stops"] = Table(("time", "probability", "vertex", "total"), stops)
    return Solution(plan, value, value, upper, details=details)


def expected_total(model: GraphStopping, walk: Walk) -> Fraction:
    """`model.value`, but quicker for a lasso under a long law."""
    if isinstance(walk, Lasso) and len(model.law.times) > 100:
        return model.law.mean(walk.totals_at(model.law.time_array)) / model.graph.scale
    return model.value(walk)


def against_adversary(model: AdversarialStopping, lasso: Lasso, upper: Fraction, **details: Any) -> Solution:
    """The lasso is simple, so it is the walk of its own moves."""
    plan, worst = StationaryPlan(model.graph.actions, lasso.moves()), lasso.worst_law(model.mean_time)
    stops = [("never" if time is None else time, chance) for time, chance in worst.law.items()]
    details |= {
        **route(model, lasso),
        "slope": worst.slope,
        "worst_law": Table(("time", "probability"), stops),
    }
    policies = {WALKER: plan, STOPPER: WorstStopper(model)}
    return Solution(plan, worst.value, worst.value, upper, policies=policies, details=details)


def route(model: GraphModel, lasso: Lasso) -> dict[str, Sequence[Any]]:
    """The names of the vertices before the cycle, and on it."""
    names = _names(model, model.graph.sources.take(lasso.edges).tolist())
    return {"path": names[: lasso.entry], "cycle": names[lasso.entry :]}


def _names(model: GraphModel, vertices: list[int]) -> list[Any]:
    """Their `model.labels`, which are slow to make for a large graph and seldom needed."""
    names = list(map(model.graph.names.__getitem__, vertices))
    return names if all_plain(names) else list(map(model.labels.__getitem__, vertices))
