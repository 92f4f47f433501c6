"""Mixed-integer programs, under whichever PuLP is installed."""

import itertools
import math
import shutil
import threading

import numpy as np
import pulp
import pytest

from solvedgym.core.clock import Clock, interrupted
from solvedgym.core.errors import InvalidModel
from solvedgym.solvers.integer import IntegerProgram, Outcome
from solvedgym.solvers.linear import LinearProgram, NotSolved

needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")


def knapsack(weights, room):
    program = IntegerProgram()
    program.constrain({program.variable(0, 1): weight for weight in weights}, upper=room)
    return program


def market_split():
    """A small program with many points, whose optimum takes hours to prove."""
    program, rows = IntegerProgram(), np.random.default_rng(0).integers(100, size=(6, 50))
    taken, misses = [program.variable(0, 1) for _ in range(50)], {}
    for row in rows.tolist():
        over, under = program.variable(), program.variable()
        program.constrain({**dict(zip(taken, row, strict=True)), over: -1, under: 1}, *[sum(row) // 2] * 2)
        misses |= {over: 1, under: 1}
    return program, misses, rows


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("own", [False, True])
def test_the_optimum_leaves_no_gap(seed, own):
    rng = np.random.default_rng(seed)
    weights, gains = rng.integers(1, 40, 10), 10**6 + rng.integers(50, size=10)
    best = max(gains @ taken for taken in itertools.product((0, 1), repeat=10) if weights @ taken <= 90)
    solver = pulp.HiGHS(msg=False, gapRel=0.5) if own else None
    found = knapsack(weights, 90).maximize(dict(enumerate(gains)), Clock(60), solver)
    assert found.optimal
    assert weights @ found.point <= 90
    assert gains @ found.point == found.bound == best
    assert solver is None or (solver.gapRel, solver.timeLimit) == (0.5, None)


def test_continuous_free_and_unused_variables_and_a_second_solve():
    program = IntegerProgram()
    count, share = program.variable(-math.inf), program.variable(0, 0.25, integer=False)
    program.variable(3, 3)
    program.constrain({count: 1, share: 1}, -2.9, 7.1)
    assert program.minimize({count: 1, share: 1}, Clock()).point == pytest.approx((-3, 0.1, 3))
    program.constrain({share: 1}, 0.25, 0.25)
    assert program.maximize({count: 1}, Clock()) == Outcome((6, 0.25, 3), True, 6)


def test_an_infeasible_program():
    program = IntegerProgram()
    program.constrain({program.variable(): 2}, 3, 3)
    assert program.minimize({0: 1}, Clock()) == Outcome(None, False, math.inf, infeasible=True)


@pytest.mark.parametrize("seconds", [0, 0.004, 0.3])
def test_a_time_out_is_not_an_optimum(seconds):
    program, misses, rows = market_split()
    found = program.minimize(misses, Clock(seconds))
    assert not found.optimal
    assert not found.infeasible
    assert found.bound <= 1e-6  # the relaxation misses nothing
    if found.point is not None:
        taken, over, under = (np.array(found.point[part]) for part in np.s_[:50, 50::2, 51::2])
        assert np.array_equal(rows @ taken - over + under, rows.sum(axis=1) // 2)


def test_a_limit_on_nodes_stops_the_solver_at_the_same_point_each_time():
    program, misses, _ = market_split()
    first, second = (program.minimize(misses, Clock(), nodes=20) for _ in range(2))
    assert first == second
    assert first.point is not None
    assert not first.optimal


def test_an_interruption_stops_the_solver():
    program, misses, _ = market_split()
    clock, timer = Clock(60), threading.Timer(0.2, interrupted.set)
    timer.start()
    try:
        assert not program.minimize(misses, clock).optimal
    finally:
        timer.join()
        interrupted.clear()
    assert not clock.expired


def test_a_solver_that_cannot_be_used_is_refused():
    with pytest.raises(InvalidModel, match="solver must be a PuLP solver"):
        knapsack([1], 1).minimize({0: 1}, Clock(), "cbc")
    with pytest.raises(InvalidModel, match="not installed"):
        knapsack([1], 1).minimize({0: 1}, Clock(), pulp.GLPK_CMD(path="no-such-program"))


def hard_knapsack():
    """A program, its gains, and the optimum by dynamic programming."""
    weights = np.random.default_rng(1).integers(100, 1000, 30)
    gains, best = weights + weights[::-1] // 10, np.zeros(5001)
    for weight, gain in zip(weights, gains, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + gain)
    return knapsack(weights, 5000), dict(enumerate(gains)), best[-1]


@needs_glpk
def test_glpk_proves_only_what_it_has_finished():
    program, gains, best = hard_knapsack()
    stopped = program.maximize(gains, Clock(), pulp.GLPK_CMD(msg=False, options=["--mipgap", "0.2"]))
    assert np.dot(list(gains.values()), stopped.point) < best
    assert (stopped.optimal, stopped.bound) == (False, math.inf)
    finished = program.maximize(gains, Clock(59.5), pulp.GLPK_CMD(msg=False))
    assert (finished.optimal, finished.bound) == (True, best)
    with pytest.raises(InvalidModel, match="GLPK_CMD failed"):
        program.maximize(gains, Clock(), pulp.GLPK_CMD(msg=False, options=["--no-such-option"]))


class Boastful(pulp.LpSolver):
    """Calls its first point optimal, as several of PuLP 3's interfaces do after a stop."""

    name = "Boastful"

    def available(self):
        return True

    def actualSolve(self, problem, **_):
        return problem.solve(pulp.HiGHS(msg=False, gapRel=0.5))


@pytest.mark.parametrize("limit", [{"timeLimit": 5}, {"options": ["gap 0.5"]}, {"maxNodes": 1}])
def test_an_unknown_solver_with_a_limit_proves_nothing(limit):
    program, gains, _ = hard_knapsack()
    found = program.maximize(gains, Clock(), Boastful(**limit))
    assert (found.point is None, found.optimal, found.bound) == (False, False, math.inf)


@pytest.mark.parametrize(
    "limit", [{"mip_max_nodes": 0}, {"mip_max_improving_sols": 1}, {"objective_bound": -1e4}, {"threads": 3}]
)
def test_highs_keeps_a_true_bound_under_its_own_options(limit):
    program, gains, best = hard_knapsack()
    knapsack([1], 1).maximize({0: 1}, Clock())  # starts a pool of the default size
    found = program.maximize(gains, Clock(), pulp.HiGHS(msg=False, **limit))
    assert found.bound >= best - 1e-6
    assert found.optimal or any(key.startswith("mip_max") for key in limit)


def test_a_solvers_error_is_an_error():
    class Idle(pulp.HiGHS):
        def callSolver(self, problem):
            pass

    with pytest.raises(InvalidModel, match="HiGHS failed"):
        knapsack([1], 1).minimize({0: 1}, Clock(), Idle(msg=False))
    program = LinearProgram()
    program.add_columns([1.0])
    with pytest.raises(NotSolved, match="refused"):
        program.add_rows([[1e20]], upper=1)
