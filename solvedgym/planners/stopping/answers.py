"""From a plan to a Solution. The value is always worked out again from the plan itself."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from solvedgym.models.solution import Solution, Table
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import AdversarialStopping, GraphModel, GraphStopping
from solvedgym.models.stopping.stopper import STOPPER, WALKER
from solvedgym.planners.stopping.policies import Plan, StationaryPlan, WorstStopper


def under_law(model: GraphStopping, plan: Plan, upper: Fraction, **details: Any) -> Solution:
    walk, graph = plan.walk(model), model.graph
    value = model.value(walk)
    stops = [
        (time, chance, model.labels[graph.targets[walk.edge(time)]], Fraction(walk.total(time), graph.scale))
        for time, chance in model.stopping.items()
    ]
    details["stops"] = Table(("time", "probability", "vertex", "total"), stops)
    return Solution(plan, value, value, upper, details=details)


def unfinished(model: GraphStopping) -> Solution:
    """For a planner that has nothing until it ends: the greedy plan, and the heaviest edge at every step."""
    graph = model.graph
    steps = sum(((time + 1) * chance for time, chance in model.stopping.items()), Fraction(0))
    upper = steps * int(graph.weights.max()) / graph.scale
    return under_law(model, StationaryPlan(graph.actions, graph.greedy), upper)


def against_adversary(model: AdversarialStopping, lasso: Lasso, upper: Fraction, **details: Any) -> Solution:
    plan = StationaryPlan(model.graph.actions, lasso.moves())
    walk = plan.walk(model)
    worst = walk.worst_law(model.mean_time)
    stops = [("never" if time is None else time, chance) for time, chance in worst.law.items()]
    details |= {
        **route(model, walk),
        "slope": worst.slope,
        "worst_law": Table(("time", "probability"), stops),
    }
    policies = {WALKER: plan, STOPPER: WorstStopper(model)}
    return Solution(plan, worst.value, worst.value, upper, policies=policies, details=details)


def route(model: GraphModel, lasso: Lasso) -> dict[str, Sequence[Any]]:
    """The names of the vertices before the cycle, and on it."""
    names = [model.labels[vertex] for vertex in model.graph.sources.take(lasso.edges).tolist()]
    return {"path": names[: lasso.entry], "cycle": names[lasso.entry :]}
