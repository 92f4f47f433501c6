"""Mixed-integer programs. This is the one module that calls PuLP, whether version 3 or 4."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import highspy
import pulp

from solvedgym.models.clock import Clock, interrupted
from solvedgym.models.errors import InvalidModel, shown

#: A linear expression: the coefficient of each variable that it holds.
Terms: TypeAlias = Mapping[int, float]


@dataclass(frozen=True)
class Outcome:
    """What the solver says. It works within tolerances, so check `point` in exact arithmetic."""

    point: tuple[float, ...] | None  # by variable, with integer variables rounded
    optimal: bool  # whether the solver proved `point` optimal
    bound: float  # no point's objective is better; infinite where the solver gives no bound
    infeasible: bool = False  # whether it proved that there is no point


class IntegerProgram:
    """Variables and constraints, which may be added to between solves."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = []
        self._constraints: list[tuple[Terms, float, float]] = []

    def variable(self, lower: float = 0, upper: float = math.inf, *, integer: bool = True) -> int:
        """Add a variable, and return its number."""
        self._variables.append((lower, upper, integer))
        return len(self._variables) - 1

    def constrain(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        """Require lower <= terms <= upper."""
        self._constraints.append((dict(terms), lower, upper))

    def maximize(self, objective: Terms, clock: Clock, solver: Any = None, **options: Any) -> Outcome:
        """As `minimize`; the bound is an upper one."""
        found = self.minimize({key: -gain for key, gain in objective.items()}, clock, solver, **options)
        return Outcome(found.point, found.optimal, -found.bound, found.infeasible)

    def minimize(
        self, objective: Terms, clock: Clock, solver: Any = None, nodes: float = math.inf, **options: Any
    ) -> Outcome:
        """Solve until the gap is zero or the clock runs out.

        `solver` is any PuLP solver, which is left as it was. By default it is HiGHS, which also stops
        after searching `nodes` nodes, with `options` (never `threads`: changing that breaks later solves).
        """
        chosen = _highs(nodes, options) if solver is None else _without_gap(solver)
        problem, variables = self._in_pulp(objective)
        if clock.expired:
            return Outcome(None, False, -math.inf)
        if clock.remaining < (chosen.timeLimit or math.inf):
            chosen.timeLimit = clock.remaining
        try:
            found, optimal, infeasible = _status(problem, problem.solve(chosen))
        except pulp.PulpSolverError as error:
            raise InvalidModel(f"The solver {chosen.name} failed ({error}). Choose another.") from None
        point = self._point(variables) if found else None
        if point is not None and optimal:
            return Outcome(point, True, sum(cost * point[key] for key, cost in objective.items()))
        return Outcome(point, False, math.inf if infeasible else _bound(problem), infeasible)

    def _in_pulp(self, objective: Terms) -> tuple[Any, list[Any]]:
        problem: Any = pulp.LpProblem("program", pulp.LpMinimize)
        variables = [
            problem.add_variable(
                f"x{number:08}", _finite(lower), _finite(upper), "Integer" if integer else "Continuous"
            )
            for number, (lower, upper, integer) in enumerate(self._variables)
        ]
        # PuLP 3 takes the terms in its constructor, and PuLP 4 in this function.
        expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)

        def linear(terms: Terms) -> Any:
            return expression([(variables[key], float(weight)) for key, weight in terms.items()])

        # PuLP 3 drops a variable that no expression holds.
        problem += linear({**dict.fromkeys(range(len(variables)), 0.0), **objective})
        for terms, lower, upper in self._constraints:
            if lower == upper:
                problem += linear(terms) == float(lower)
                continue
            if lower > -math.inf:
                problem += linear(terms) >= float(lower)
            if upper < math.inf:
                problem += linear(terms) <= float(upper)
        return problem, variables

    def _point(self, variables: list[Any]) -> tuple[float, ...]:
        point = []
        for variable, (lower, upper, integer) in zip(variables, self._variables, strict=True):
            # Some solvers report nothing for a variable that the program never uses.
            value = min(max(0, lower), upper) if variable.varValue is None else variable.varValue
            point.append(round(value) if integer else float(value))
        return tuple(point)


def _highs(nodes: float, options: dict[str, Any]) -> Any:
    # HiGHS's own limit on nodes ends in a status that PuLP 3 does not know.
    def stop_if_due(_kind: Any, _message: Any, progress: Any, answer: Any, _data: Any) -> None:
        answer.user_interrupt = interrupted.is_set() or progress.mip_node_count > nodes

    return pulp.HiGHS(
        msg=False,
        gapRel=0,
        gapAbs=0,
        callbackTuple=(stop_if_due, None),
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
        **options,
    )


def _without_gap(solver: Any) -> Any:
    """A copy of the caller's solver that calls a point optimal only when it is."""
    if not isinstance(solver, pulp.LpSolver):
        raise InvalidModel(f"solver must be a PuLP solver such as pulp.HiGHS(), not {shown(solver)}.")
    if not solver.available():
        raise InvalidModel(f"The solver {solver.name} is not installed. Leave solver out to use HiGHS.")
    own: Any = copy.copy(solver)
    own.mip = True
    if isinstance(own, pulp.HiGHS):
        own.gapRel = own.gapAbs = 0
        own.optionsDict = {key: value for key, value in own.optionsDict.items() if not key.endswith("_gap")}
    else:
        own.optionsDict = {**own.optionsDict, "gapRel": 0, "gapAbs": 0}
    return own


def _status(problem: Any, result: Any) -> tuple[bool, bool, bool]:
    """Whether there is a point, whether it is optimal, and whether the program is infeasible."""
    if hasattr(result, "has_solution"):  # PuLP 4
        return result.has_solution, result.status.name == "Optimal", result.status.name == "Infeasible"
    # PuLP 3 calls a time-out "Optimal" too. Only the status of the solution tells them apart.
    optimal, found = problem.sol_status == 1, problem.sol_status in (1, 2)
    if isinstance(highs := getattr(problem, "solverModel", None), highspy.Highs):
        feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return found and feasible, optimal, highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    return found, optimal, result == -1


def _bound(problem: Any) -> float:
    highs = getattr(problem, "solverModel", None)
    if not isinstance(highs, highspy.Highs) or highs.getInfo().mip_node_count < 0:  # no search began
        return -math.inf
    bound = float(highs.getInfo().mip_dual_bound)
    return bound if math.isfinite(bound) else -math.inf


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
