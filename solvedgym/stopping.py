"""Graphs for the two stopping games, and tools for looking into a plan.

A plan is an endless walk, and a lasso is a plan that follows a path and then one cycle for ever. Figures and
theorems are those of Chatterjee and Doyen, "Graph Planning with Expected Finite Horizon".
"""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.families import Family, Id
from solvedgym.core.lazy import lazy_imports
from solvedgym.core.solution import Solution

__all__ = [
    "WorstLaw",
    "figure_1",
    "figure_2",
    "figure_3",
    "lasso_value",
    "move_at",
    "plot_plan",
    "random_graph",
    "random_grid",
    "random_ring",
    "worst_law",
]

with lazy_imports(globals()):
    from solvedgym.envs.stopping import ids, picture
    from solvedgym.envs.stopping.game import StoppingGame
    from solvedgym.envs.stopping.totals import plot_lasso
    from solvedgym.evaluation.explaining.stopping import exploit, seat
    from solvedgym.evaluation.play.stack import model_of
    from solvedgym.evaluation.stopping import score, score_game
    from solvedgym.models.stopping import files, model, words
    from solvedgym.models.stopping.edges import EdgeList
    from solvedgym.models.stopping.instances import (
        figure_1,
        figure_2,
        figure_3,
        random_graph,
        random_grid,
        random_ring,
    )
    from solvedgym.models.stopping.lasso import WorstLaw
    from solvedgym.models.stopping.model import AdversarialStopping, GraphModel, GraphStopping
    from solvedgym.planners.stopping import auto, dp, labels, max_plus, slope, stationary, value_iteration
    from solvedgym.planners.stopping.action_values import action_values
    from solvedgym.planners.stopping.policies import (
        HalvingPlan,
        Plan,
        StationaryPlan,
        Timetable,
        WorstStopper,
    )

FAMILY = Family(
    "stopping",
    ids={
        "GraphStopping-v0": Id(ids.graph_stopping, files.read_with_law, tables=True),
        "AdversarialStopping-v0": Id(
            ids.adversarial_stopping, files.read_with_mean_time, tables=True, aec=StoppingGame
        ),
    },
    planners={
        model.GraphStopping: {
            "auto": auto.solve,
            "dp": dp.solve,
            "max-plus": max_plus.solve,
            "stationary": stationary.solve,
            "value-iteration": value_iteration.solve,
        },
        model.AdversarialStopping: {"slope": slope.solve, "labels": labels.solve},
    },
    picture=picture,
    words=words,
    action_values=action_values,
    exploit=exploit,
    seat=seat,
    write=files.write,
    describe=files.describe,
    stored=(
        model.GraphStopping,
        model.AdversarialStopping,
        EdgeList,
        StationaryPlan,
        Timetable,
        HalvingPlan,
        WorstStopper,
    ),
    score=score,
    score_game=score_game,
)


def lasso_value(env: Any, path: Any, cycle: Any) -> Fraction:
    """The exact value of a lasso, as a Fraction. Between parallel edges it takes the heaviest.

    Args:
        env: A `GraphStopping-v0` or `AdversarialStopping-v0` environment, or its model.
        path: The vertices before the cycle, from the start. It is empty if the cycle begins there.
        cycle: The vertices that repeat, each visit once. The last leads back to the first.
    """
    model = _either(env)
    if isinstance(model, GraphStopping):
        return model.value(model.lasso(path, cycle))
    return worst_law(model, path, cycle).value


def worst_law(env: Any, path: Any, cycle: Any) -> WorstLaw:
    """The adversary's best answer to a lasso, as a `sg.stopping.WorstLaw`.

    The arguments are those of `sg.stopping.lasso_value`, with an `AdversarialStopping-v0` environment.
    """
    model = _adversarial(env)
    return model.lasso(path, cycle).worst_law(model.mean_time)


def plot_plan(env: Any, path: Any, cycle: Any, axes: Any = None) -> Any:
    """Plot a lasso's running total, its lower hull and the adversary's two times. Returns the Figure.

    The arguments are those of `sg.stopping.worst_law`, and Matplotlib `axes` to draw on.
    """
    model = _adversarial(env)
    lasso = model.lasso(path, cycle)
    if axes is None:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(6.4, 4.0), layout="constrained").subplots()
    worst = lasso.worst_law(model.mean_time)
    plot_lasso(axes, lasso, model.mean_time, worst.early, worst.late)
    return axes.figure


def move_at(env: Any, solution: Any, time: int) -> tuple[Hashable, Hashable, Fraction]:
    """The edge that a plan takes at some time, as (source, target, weight).

    Args:
        env: A `GraphStopping-v0` or `AdversarialStopping-v0` environment, or its model.
        solution: What `sg.solve` gave for it, or that Solution's policy.
        time: Counted from 0.
    """
    model, plan = _either(env), solution.policy if isinstance(solution, Solution) else solution
    if not isinstance(plan, Plan):
        raise InvalidModel(f"solution must come from sg.solve, not {shown(solution)}.")
    graph, walk, time = model.graph, plan.walk(model), checks.whole(time, "time")
    if not isinstance(plan, StationaryPlan) and isinstance(model, GraphStopping) and time >= model.law.steps:
        raise InvalidModel(
            f"time must be at most {model.law.steps - 1}, the last stopping time, not {shown(time)}."
        )
    edge = walk.edge(time)
    weight = Fraction(graph.weights.item(edge), graph.scale)
    return graph.names[graph.sources[edge]], graph.names[graph.targets[edge]], weight


def _either(env: Any) -> GraphModel:
    if not isinstance(model := model_of(env), GraphModel):
        raise InvalidModel(
            f"env must be GraphStopping-v0 or AdversarialStopping-v0, not {type(model).__name__}."
        )
    return model


def _adversarial(env: Any) -> AdversarialStopping:
    if not isinstance(model := model_of(env), AdversarialStopping):
        raise InvalidModel(f"env must be AdversarialStopping-v0, not {type(model).__name__}.")
    return model
