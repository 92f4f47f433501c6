"""Mixed-integer programs. This is the one module that calls PuLP, whether version 3 or 4."""

import copy
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import highspy
import pulp

from solvedgym.core.clock import Clock, interrupted
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.solvers.highs_threads import release_threads

#: A linear expression: the coefficient of each variable that it holds.
Terms: TypeAlias = Mapping[int, float]

_NO_GAP = 1e-12  # some of PuLP's interfaces take 0 for "not given"
#: HiGHS's options under which "optimal" means something less.
_WEAKENING = ("mip_rel_gap", "mip_abs_gap", "objective_bound", "solve_relaxation")
#: PuLP's options that cannot end a search.
_HARMLESS = {"gapRel", "gapAbs", "threads", "logPath", "warmStart", "timeMode", "presolve", "cuts", "strong"}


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
        after searching `nodes` nodes, with `options`. A solver that fails raises InvalidModel.
        """
        chosen = _highs(nodes, options) if solver is None else _without_gap(solver)
        problem, variables = self._in_pulp(objective)
        if clock.expired:
            return Outcome(None, False, -math.inf)
        try:
            status = _run(problem, chosen, clock.remaining)
        except Exception as error:  # PuLP's readers meet a solver's failure with errors of any kind
            if solver is None and "presolve" not in options:  # the usual source of numerical trouble
                return self.minimize(objective, clock, None, nodes, presolve="off", **options)
            cause = str(error) or type(error).__name__
            raise InvalidModel(f"The solver {chosen.name} failed ({cause}). Choose another.") from error
        point = self._point(variables) if status.found else None
        if point is not None and status.optimal:
            return Outcome(point, True, sum(cost * point[key] for key, cost in objective.items()))
        return Outcome(point, False, math.inf if status.infeasible else status.bound, status.infeasible)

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
        own.optionsDict = {key: value for key, value in own.optionsDict.items() if key not in _WEAKENING}
    else:
        gaps = {"gapRel": _NO_GAP, "gapAbs": _NO_GAP}
        own.optionsDict = {**own.optionsDict, **gaps}
        vars(own).update({name: gap for name, gap in gaps.items() if name in vars(own)})
    return own


class _Status(NamedTuple):
    found: bool  # whether there is a point
    optimal: bool
    infeasible: bool
    bound: float = -math.inf


def _run(problem: Any, solver: Any, seconds: float) -> _Status:
    """PuLP 3 calls many a stopped search optimal, so the solver's own word is read where it can be."""
    own_limit = solver.timeLimit
    if seconds < (own_limit or math.inf):
        solver.timeLimit = seconds
    if isinstance(solver, pulp.HiGHS):
        return _run_highs(problem, solver)
    if solver.timeLimit:
        solver.timeLimit = math.ceil(solver.timeLimit)  # GLPK and others take whole seconds only
    if isinstance(solver, pulp.GLPK_CMD):
        return _run_glpk(problem, solver)
    began = time.perf_counter()
    status = _as_reported(problem, problem.solve(solver))
    late = time.perf_counter() - began > 0.8 * (solver.timeLimit or math.inf)
    settings = {key for key, value in solver.optionsDict.items() if value is not None} - _HARMLESS
    if isinstance(solver, pulp.COIN_CMD) and status.optimal and not solver.options:
        return status  # CBC says when one of PuLP's limits has stopped it
    if late or own_limit or settings or solver.options or getattr(solver, "solver_params", None):
        return _Status(status.found, optimal=False, infeasible=False)
    if not (status.found or status.infeasible):
        raise pulp.PulpSolverError("it ended without an answer, though no limit stopped it")
    return status


def _run_highs(problem: Any, solver: Any) -> _Status:
    # HiGHS refuses to run beside a pool of another size than it is asked for.
    sized = solver.threads or solver.optionsDict.get("threads")
    if sized:
        release_threads()
    try:
        problem.solve(solver)
    except KeyError:  # PuLP 3 has read the point by then, but does not know the status
        if problem.solverModel.getModelStatus().name not in ("kSolutionLimit", "kHighsInterrupt"):
            raise
    finally:
        if sized:
            release_threads()
    highs = problem.solverModel
    status, info = highs.getModelStatus(), highs.getInfo()
    if status.name == "kNotset" or status.name.endswith("Error"):
        raise pulp.PulpSolverError(highs.modelStatusToString(status))
    searched = info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound) and status.name != "kUnknown"
    return _Status(
        found=info.primal_solution_status == highspy.kSolutionStatusFeasible,
        optimal=status.name == "kOptimal",
        infeasible=status.name == "kInfeasible",
        bound=float(info.mip_dual_bound) if searched else -math.inf,
    )


def _run_glpk(problem: Any, solver: Any) -> _Status:
    read = solver.readsol
    lines: set[str] = set()

    def read_report(report: str, *rest: Any) -> Any:
        lines.update(" ".join(line.split()) for line in Path(report).read_text().splitlines()[:6])
        return read(report, *rest)

    solver.readsol = read_report
    found = _as_reported(problem, problem.solve(solver)).found
    optimal = ("Status: INTEGER OPTIMAL" if problem.isMIP() else "Status: OPTIMAL") in lines
    return _Status(found, optimal, "Status: INTEGER EMPTY" in lines)


def _as_reported(problem: Any, result: Any) -> _Status:
    if hasattr(result, "has_solution"):  # PuLP 4
        name = result.status.name
        return _Status(result.has_solution, name == "Optimal", name == "Infeasible")
    return _Status(problem.sol_status in (1, 2), problem.sol_status == 1, result == -1)


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
